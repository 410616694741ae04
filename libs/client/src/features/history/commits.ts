import type { Branches } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import { followerOf, linkOf } from "../../session/session-state.js";
import type { Session } from "../../api/session.js";
import type { CallOptions } from "../../objects/nodes.js";
import { publicPoint, type Point } from "../../session/points.js";

export interface CommitHeader extends Point {
  readonly time: Date;
  readonly user: string;
  readonly comment: string;
  /** The position of the commit before it on the branch, or 0. */
  readonly previous: number;
  /** The point that it merged. */
  readonly mergeSource: Point | null;
}

/** A commit in a history, with how many objects it touched. */
export interface CommitInfo extends CommitHeader {
  readonly created: number;
  readonly changed: number;
  readonly deleted: number;
}

export interface HistoryOptions extends CallOptions {
  /** Default: all. */
  readonly limit?: number | undefined;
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

export async function* listCommits(
  session: Session,
  point: pb.Point,
  object: string | undefined,
  { limit, signal }: HistoryOptions,
): AsyncIterableIterator<CommitInfo> {
  const client = linkOf(session);
  for await (const commit of client.listCommits({ point, object, limit }, signal)) {
    // It may have merged a branch that the session has yet to hear of.
    if (commit.mergeSource) await client.reach(commit.position, signal);
    const { created, changed, deleted } = commit;
    yield { ...commitHeader(commit, commit, followerOf(session).branches), created, changed, deleted };
  }
}
