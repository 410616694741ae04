import type { Branches } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import { publicPoint, type Point } from "../session/points.js";

/** The description of a commit, without its changes. */
export interface CommitHeader extends Point {
  /** The time of the commit. Times never decrease along the log. */
  readonly time: Date;
  /** The user who made the commit. */
  readonly user: string;
  /** The commit's comment, which may be empty. */
  readonly comment: string;
  /** The position of the previous commit on the branch, or 0 if there is none. */
  readonly previous: number;
  /** The point that the commit merged, or null if it records no merge. */
  readonly mergeSource: Point | null;
}

export function commitHeader(
  { position, time, user }: Pick<pb.Event, "position" | "time" | "user">,
  { branch, comment, previous, mergeSource }: pb.Commit | pb.CommitInfo,
  branches: Branches,
): CommitHeader {
  const merged = mergeSource ? publicPoint(branches, mergeSource) : null;
  return {
    position,
    time: new Date(time),
    user,
    comment,
    branch: branches.pathOf(branch),
    previous,
    mergeSource: merged,
  };
}
