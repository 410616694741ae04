/**
 * Which commits a point has taken in. The commits of one branch are a line, so the answer is one position for each
 * branch: its reach. What two points have in common is then the lesser of their reaches, branch by branch.
 */
import type { pb } from "@orrery/protocol";
import { MAIN_BRANCH, type Branches } from "../history/branches.js";

/** A commit that recorded a merge. */
export interface RecordedMerge {
  readonly at: pb.Point;
  readonly source: pb.Point;
}

/** Gives each point the position of the last commit of its own branch up to it, and leaves out those that have none. */
export type LastCommits = (points: readonly pb.Point[]) => Promise<pb.Point[]>;

const CREATION: pb.Point = { branch: MAIN_BRANCH, position: 1 };

export class Ancestry {
  private readonly merges = new Map<number, RecordedMerge[]>();

  constructor(
    private readonly branches: Branches,
    merges: readonly RecordedMerge[],
    private readonly lastCommits: LastCommits,
  ) {
    for (const merge of merges) {
      if (this.merges.get(merge.at.branch)?.push(merge) === undefined) this.merges.set(merge.at.branch, [merge]);
    }
  }

  /** Whether every commit that `earlier` has taken in is in `point`'s history too. */
  async includes(point: pb.Point, earlier: pb.Point): Promise<boolean> {
    const reach = this.reach([point]);
    const commits = await this.lastCommits(this.branches.lineage(earlier));
    return commits.every(({ branch, position }) => position <= (reach.get(branch) ?? 0));
  }

  /** The common ancestors that no other descends from, newest first. There is at least one. */
  async latestCommon(left: readonly pb.Point[], right: readonly pb.Point[]): Promise<pb.Point[]> {
    const other = this.reach(right);
    const shared = [...this.reach(left)].flatMap(([branch, position]) =>
      other.has(branch) ? [{ branch, position: Math.min(position, other.get(branch) as number) }] : [],
    );
    const latest: pb.Point[] = [];
    let covered = new Map<number, number>();
    for (const commit of (await this.lastCommits(shared)).sort((a, b) => b.position - a.position)) {
      if (commit.position <= (covered.get(commit.branch) ?? 0)) continue;
      latest.push(commit);
      covered = this.reach(latest);
    }
    return latest.length > 0 ? latest : [CREATION];
  }

  /** For each branch, the position up to which these points have taken in its commits. */
  reach(points: readonly pb.Point[]): Map<number, number> {
    const reach = new Map<number, number>();
    const pending = [...points];
    for (let next; (next = pending.pop());) {
      for (const { branch, position } of this.branches.lineage(next)) {
        const known = reach.get(branch) ?? 0;
        if (position <= known) continue;
        reach.set(branch, position);
        for (const { at, source } of this.merges.get(branch) ?? []) {
          if (at.position > known && at.position <= position) pending.push(source);
        }
      }
    }
    return reach;
  }
}
