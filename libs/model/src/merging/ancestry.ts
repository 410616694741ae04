/**
 * Determines which commits are in a point's history. The commits of one branch are linear, so the answer is one
 * position for each branch, called the point's reach. The history that two points share is the minimum of their reaches
 * on each branch.
 */
import type { pb } from "@orrery/protocol";
import { MAIN_BRANCH, type Branches } from "../history/branches.js";

/** A commit that recorded a merge. */
export interface RecordedMerge {
  readonly at: pb.Point;
  readonly source: pb.Point;
}

/** Moves each point back to the last commit on its own branch, and leaves out the points that have none. */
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
      const onBranch = this.merges.get(merge.at.branch);
      if (onBranch) onBranch.push(merge);
      else this.merges.set(merge.at.branch, [merge]);
    }
  }

  /** Whether every commit in the history of `earlier` is also in the history of `point`. */
  async includes(point: pb.Point, earlier: pb.Point): Promise<boolean> {
    const reach = this.reach([point]);
    const commits = await this.lastCommits(this.branches.lineage(earlier));
    return commits.every(({ branch, position }) => position <= (reach.get(branch) ?? 0));
  }

  /** Returns the common ancestors from which no other common ancestor descends, newest first. There is at least one. */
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

  /** Returns, for each branch, the position up to which its commits are in the history of these points. */
  reach(points: readonly pb.Point[]): Map<number, number> {
    const reach = new Map<number, number>();
    const pending = [...points];
    for (let next = pending.pop(); next; next = pending.pop()) {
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
