/** The test's own record of the history: every commit with its picture, and what it descends from. */
import type { Picture } from "./picture.js";

export interface Commit {
  readonly position: number;
  readonly branch: string;
  readonly user: string;
  readonly picture: Picture;
  /** Of the package. */
  readonly version: number;
  readonly previous: Commit | undefined;
  readonly merged: Commit | undefined;
  readonly replay?: Replay | undefined;
}

/** The commits that a merge or a pick brings or a revert or an undo takes back, and the commit that it was worked out on. */
export interface Replay {
  readonly commits: ReadonlySet<Commit>;
  readonly revert: boolean;
  readonly on: Commit;
}

export class Ledger {
  readonly commits: Commit[] = [];
  /** The living branches, by path. */
  readonly heads = new Map<string, Commit>([
    [
      "MAIN",
      { position: 0, branch: "MAIN", user: "", picture: new Map(), version: 0, previous: undefined, merged: undefined },
    ],
  ]);

  head(branch: string): Commit {
    return this.heads.get(branch) as Commit;
  }

  add(commit: Commit): void {
    this.commits.push(commit);
    this.heads.set(commit.branch, commit);
  }

  /** The last commit that a branch shows at a position. */
  at(branch: string, position: number): Commit {
    return lineOf(this.head(branch)).find((commit) => commit.position <= position) as Commit;
  }
}

/** Itself and the commits before it, on its branch and before the fork. Newest first. */
export function lineOf(commit: Commit): Commit[] {
  return commit.previous ? [commit, ...lineOf(commit.previous)] : [commit];
}

export function ancestorsOf(commit: Commit): Set<Commit> {
  const ancestors = new Set([commit]);
  for (const { previous, merged } of ancestors)
    for (const parent of [previous, merged]) if (parent) ancestors.add(parent);
  return ancestors;
}

/** Those that the second has taken in, and the first has not. */
export function commitsBetween(earlier: Commit, later: Commit): Set<Commit> {
  const known = ancestorsOf(earlier);
  return new Set([...ancestorsOf(later)].filter((commit) => !known.has(commit)));
}

/** Whether a head has merged, or reverted, some of the same commits since the replay was worked out. */
export function repeats({ commits, revert, on }: Replay, head: Commit): boolean {
  const since = [...commitsBetween(on, head)];
  const replayed = since.flatMap(({ replay }) => (replay?.revert === revert ? [...replay.commits] : []));
  return [...replayed, ...(revert ? [] : since)].some((commit) => commits.has(commit));
}

/** The common ancestors that no other descends from. */
export function latestCommon(a: Commit, b: Commit): Commit[] {
  const theirs = ancestorsOf(b);
  const common = [...ancestorsOf(a)].filter((commit) => theirs.has(commit));
  return common.filter((commit) => !common.some((other) => other !== commit && ancestorsOf(other).has(commit)));
}
