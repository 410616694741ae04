/** Notices a server that has been restored from an older backup, and so has lost commits that a working copy has. */
import { isDeepStrictEqual } from "node:util";
import type { Session } from "@orrery/client";
import { MAIN_BRANCH } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { Checkpoint } from "../storage/state.js";

export async function checkpointAt(session: Session, point: pb.Point, signal?: AbortSignal): Promise<Checkpoint> {
  for await (const { position, time } of session.state.requireClient().listCommits({ point, limit: 1 }, signal)) {
    return { point, lastCommit: { position, time } };
  }
  return { point, lastCommit: null };
}

/** Whether the repository has the same history up to a checkpoint as it had then. */
export async function isIntact(session: Session, checkpoint: Checkpoint, signal?: AbortSignal): Promise<boolean> {
  const { point, lastCommit } = checkpoint;
  const branches = await session.state.currentBranches(signal);
  if (point.position > session.position || !branches.get(point.branch)) return false;
  // The history of a deleted branch cannot be listed, and nothing can be committed to it either.
  if (branches.get(point.branch)?.deleted) return true;
  return isDeepStrictEqual((await checkpointAt(session, point, signal)).lastCommit, lastCommit);
}

/** Returns the newest point that both the working copy and a restored repository have, if there is one. */
export async function lastSharedPoint(
  session: Session,
  checkpoints: readonly Checkpoint[],
  signal?: AbortSignal,
): Promise<pb.Point | undefined> {
  for (const checkpoint of checkpoints.toReversed()) {
    if (await isIntact(session, checkpoint, signal)) return checkpoint.point;
  }
  // Whatever was committed after the restore is younger than the last pull.
  const { point, lastCommit } = checkpoints[0] as Checkpoint;
  const branch = session.state.branches.get(point.branch)?.deleted === false ? point.branch : MAIN_BRANCH;
  const from = { branch, position: Math.min(point.position, session.position) };
  for await (const commit of session.state.requireClient().listCommits({ point: from }, signal)) {
    if (commit.time <= (lastCommit?.time ?? 0)) return { branch: commit.branch, position: commit.position };
  }
  return undefined;
}
