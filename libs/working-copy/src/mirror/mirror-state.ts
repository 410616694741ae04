/**
 * What a mirror remembers between runs. It is saved only after git has stored the commits that it names. A run that is
 * interrupted before that writes the same commits again, and they get the same ids.
 */
import { existsSync, readFileSync } from "node:fs";
import { writeWholeFile } from "@orrery/client/low-level";
import type { Branches } from "@orrery/model";
import { OrreryError, type pb } from "@orrery/protocol";

const FORMAT = 1;

/** The time tells a commit from another that a restored repository has stored at the same position. */
export interface CommitStamp {
  readonly position: number;
  readonly time: number;
}

export interface MirroredCommit extends CommitStamp {
  readonly branch: number;
  /** Its id in git. */
  readonly id: string;
  /** The positions of its parents in git. */
  readonly parents: readonly number[];
}

interface SavedState {
  readonly format: number;
  readonly path: string;
  readonly prefix: string | null;
  readonly refs: readonly string[];
  readonly examined: readonly [number, CommitStamp][];
  readonly commits: readonly MirroredCommit[];
}

export class MirrorState {
  /** What the names of all branches and tags start with. It is chosen when the first of them is written. */
  prefix: string | null = null;
  /** The full names of the branches and tags that the mirror has written. */
  refs = new Set<string>();
  /** The newest commit of each branch that has been mirrored or passed over, by the id of the branch. */
  readonly examined = new Map<number, CommitStamp>();
  /** By the id of the branch, oldest first. */
  readonly byBranch = new Map<number, MirroredCommit[]>();
  readonly byId = new Map<string, MirroredCommit>();
  private readonly byPosition = new Map<number, MirroredCommit>();
  private savedText = "";

  constructor(
    private readonly file: string,
    readonly path: string,
  ) {
    if (!existsSync(file)) return;
    this.savedText = readFileSync(file, "utf8");
    const saved = parse(this.savedText);
    if (saved?.format !== FORMAT) {
      const message = `${file} is damaged, or is from a later version of Orrery. Remove it, and the mirror is made again.`;
      throw new OrreryError("FAILED_PRECONDITION", message);
    }
    if (saved.path !== path) {
      const message = `This git repository mirrors ${saved.path}, and can mirror only one folder. Give another for ${path}.`;
      throw new OrreryError("ALREADY_EXISTS", message);
    }
    this.prefix = saved.prefix;
    this.refs = new Set(saved.refs);
    this.examined = new Map(saved.examined);
    for (const commit of saved.commits) this.add(commit);
  }

  /** The newest mirrored commit of each branch. */
  get tips(): MirroredCommit[] {
    return [...this.byBranch.values()].flatMap((commits) => commits.at(-1) ?? []);
  }

  add(commit: MirroredCommit): void {
    const commits = this.byBranch.get(commit.branch) ?? [];
    commits.push(commit);
    this.byBranch.set(commit.branch, commits);
    this.byId.set(commit.id, commit);
    this.byPosition.set(commit.position, commit);
  }

  forgetCommits(): void {
    for (const map of [this.examined, this.byBranch, this.byId, this.byPosition]) map.clear();
  }

  /** Returns the commit that has the files of a point, whose history must have been examined. */
  commitAt(point: pb.Point, branches: Branches): MirroredCommit | undefined {
    for (const { branch, position } of branches.lineage(point)) {
      const found = this.byBranch.get(branch)?.findLast((commit) => commit.position <= position);
      if (found) return found;
    }
    return undefined;
  }

  /** Returns the commits in the history of `source` that are not in that of `target`. */
  broughtBy(source: MirroredCommit, target: MirroredCommit | undefined): MirroredCommit[] {
    // Both histories are walked from the newest commit down, so a commit is reached from all sides before it is judged.
    const isInTarget = new Map([[source.position, false]]);
    if (target) isInTarget.set(target.position, true);
    const brought: MirroredCommit[] = [];
    while ([...isInTarget.values()].includes(false)) {
      const commit = this.byPosition.get(Math.max(...isInTarget.keys())) as MirroredCommit;
      const isShared = isInTarget.get(commit.position) === true;
      isInTarget.delete(commit.position);
      if (!isShared) brought.push(commit);
      for (const parent of commit.parents) isInTarget.set(parent, isShared || isInTarget.get(parent) === true);
    }
    return brought;
  }

  async save(): Promise<void> {
    const saved: SavedState = {
      format: FORMAT,
      path: this.path,
      prefix: this.prefix,
      refs: [...this.refs].sort(),
      examined: [...this.examined],
      commits: [...this.byId.values()],
    };
    const text = JSON.stringify(saved);
    if (text !== this.savedText) await writeWholeFile(this.file, text);
    this.savedText = text;
  }
}

function parse(text: string): SavedState | undefined {
  try {
    return JSON.parse(text) as SavedState;
  } catch {
    return undefined;
  }
}
