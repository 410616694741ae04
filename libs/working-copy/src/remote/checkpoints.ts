/** Notices a server that has been restored from an older backup, and so has lost commits that a working copy has. */
import type { Session } from "@orrery/client";
import { MAIN_BRANCH } from "@orrery/model";
import { historyMethods, type pb } from "@orrery/protocol";
import type { Checkpoint } from "../storage/state.js";

/** The time of an event is the same for every user, whereas a list of commits changes with the user's rights. */
export async function checkpointAt(session: Session, point: pb.Point, signal?: AbortSignal): Promise<Checkpoint> {
  const request = { branch: "", at: { $case: "position", value: point.position } } as const;
  const { time } = await session.state.requireClient().ask(historyMethods.resolvePoint, request, signal);
  return { point, time };
}

/** Whether the repository has the same history up to a checkpoint as it had then. */
export async function isIntact(session: Session, { point, time }: Checkpoint, signal?: AbortSignal): Promise<boolean> {
  const branches = await session.state.currentBranches(signal);
  if (point.position > session.position || !branches.get(point.branch)) return false;
  return (await checkpointAt(session, point, signal)).time === time;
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
  const { point, time } = checkpoints[0] as Checkpoint;
  const branch = session.state.branches.get(point.branch)?.deleted === false ? point.branch : MAIN_BRANCH;
  const from = { branch, position: Math.min(point.position, session.position) };
  for await (const commit of session.state.requireClient().listCommits({ point: from }, signal)) {
    if (commit.time <= time) return { branch: commit.branch, position: commit.position };
  }
  return undefined;
}
