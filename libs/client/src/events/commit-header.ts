import type { Branches } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import { publicPoint, type Point } from "../session/points.js";

export interface CommitHeader extends Point {
  readonly time: Date;
  readonly user: string;
  readonly comment: string;
  /** The position of the commit before it on the branch, or 0. */
  readonly previous: number;
  /** The point that it merged. */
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
