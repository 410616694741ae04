/** What every operation with a session does first. */
import { readFileSync } from "node:fs";
import type { Session } from "@orrery/client";
import { sameState } from "@orrery/model";
import { OrreryError, pb, type ErrorCode } from "@orrery/protocol";
import type { OpenCopy } from "../copy/open-copy.js";
import { checkpointAt, isIntact } from "../remote/checkpoints.js";
import { baseOf, type PendingCommit, type WorkState } from "../storage/state.js";

/** These say nothing about whether the commit has been stored. */
const NO_VERDICT: readonly ErrorCode[] = ["OUTCOME_UNKNOWN", "CANCELLED", "CLOSED", "UNAUTHENTICATED", "INTERNAL"];

/**
 * Checks that the repository still has the history that the working copy builds on, and finishes a commit that was
 * interrupted. Returns the answer to that commit, if there was one.
 */
export async function resume(copy: OpenCopy, session: Session): Promise<pb.CommitResponse | undefined> {
  await requireSameHistory(copy.state, session, copy.signal);
  await copy.trees.addPackages(session.state.metamodelAt(baseOf(copy.state).point));
  if (!copy.state.pendingCommit) return undefined;
  const { user } = copy.state.pendingCommit;
  if (user !== session.user) {
    throw new OrreryError(
      "FAILED_PRECONDITION",
      `A commit by ${user} was interrupted, and may have been stored. Finish it as ${user}, or run: orrery pull --recover`,
    );
  }
  try {
    return await sendPendingCommit(copy, session);
  } catch (error) {
    // A commit that was refused is no longer pending. Its edits are still in the files.
    if (copy.state.pendingCommit) throw error;
    return undefined;
  }
}

export async function requireSameHistory(state: WorkState, session: Session, signal?: AbortSignal): Promise<void> {
  if (session.state.client.incarnation === state.incarnation && (await isIntact(session, baseOf(state), signal)))
    return;
  throw new OrreryError(
    "WRONG_INCARNATION",
    `${session.url} has been restored from a backup or created anew, and may lack commits that your files have. ` +
      "Your files are unchanged. To go on with them, and to commit again what was lost, run: orrery pull --recover",
  );
}

/** Sends the commit that the state has, and makes its result the base. */
export async function sendPendingCommit(copy: OpenCopy, session: Session): Promise<pb.CommitResponse> {
  const { state, trees, signal } = copy;
  const { request: name, tree } = state.pendingCommit as PendingCommit;
  const request = pb.CommitRequest.decode(readFileSync(trees.blobs.pathOf(name)));
  let response: pb.CommitResponse;
  try {
    response = await session.state.requireClient().commit(request, signal, { awaitsEvent: false });
  } catch (error) {
    if (!NO_VERDICT.includes(OrreryError.from(error).code)) await copy.update({ pendingCommit: null });
    throw error;
  }
  const checkpoint = await checkpointAt(session, response.edited as pb.Point, signal);
  // The files have everything up to their own commit unless it had to be combined with somebody else's.
  const isUpToDate = checkpoint.point.branch === state.branch.id && checkpoint.point.position === response.position;
  const own = response.commit ? [...state.ownCommits, response.position] : state.ownCommits;
  const committed = trees.load(tree);
  await copy.update({
    pendingCommit: null,
    base: tree,
    lost: tree === state.known ? undefined : state.lost,
    checkpoints: isUpToDate ? [checkpoint] : [...state.checkpoints, checkpoint],
    ownCommits: isUpToDate ? [] : own,
    guessed: state.guessed.filter((id) => !sameState(committed.get(id), copy.known.get(id))),
  });
  return response;
}
