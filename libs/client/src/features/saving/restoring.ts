/**
 * Restores a saved transaction (TX-17). A new view gets the same edits at the same position, and then catches up, so the
 * edits meet later commits just as they would have in memory. On another branch they meet the difference between the two
 * branches instead, as if one commit had made it.
 */
import { decodeChange, type Branches } from "@orrery/model";
import { hasCode, historyMethods, OrreryError, pb } from "@orrery/protocol";
import type { PendingMerge } from "../../edits/state/edit-state.js";
import type { EditableView } from "../../edits/state/editable-view.js";
import { prepareEdits } from "../../edits/state/local-edits.js";
import { reshapeView } from "../../edits/state/reshaping.js";
import type { SessionState } from "../../session/session-state.js";
import { pendingMerge } from "../history/merge.js";
import { nameAuthors } from "./authors.js";
import { readSaved, unreadable, type Saved } from "./saved-file.js";
import { applySavedObjects, loadSavedObjects } from "./saved-objects.js";

/** A saved transaction that has been read and checked. */
export interface Restoration {
  readonly file: string;
  readonly saved: Saved;
  readonly request: pb.CommitRequest;
  /** The point at which the transaction was saved. */
  readonly base: pb.Point;
  /** The head of the branch on which the transaction is to be restored. */
  readonly head: pb.Point;
}

/** Reads a file, and checks that it can be restored in this repository: on the branch `named`, or else on its own. */
export async function planRestoration(
  session: SessionState,
  file: string,
  named: string | undefined,
  signal: AbortSignal | undefined,
): Promise<Restoration> {
  const { saved, request, base } = await readSaved(file);
  const client = session.requireClient();
  if (saved.incarnation !== client.incarnation) {
    const message = `${file} was saved from another repository, or from this one before it was restored or created anew.`;
    throw new OrreryError("WRONG_INCARNATION", message);
  }
  const position = await client.head(signal);
  const { branches } = session;
  if (base.position > position || !branches.get(base.branch)) throw unreadable(file);
  return { file, saved, request, base, head: { branch: destination(branches, base.branch, named, file), position } };
}

/**
 * Gives the saved edits to a view, and takes it to the head. The view must be new, at the saved point, and have passive
 * updates off. Returns the comment for its next commit.
 */
export async function restoreEdits(
  view: EditableView,
  { file, saved, request, base, head }: Restoration,
  signal: AbortSignal | undefined,
): Promise<string> {
  const { edits, timeline } = view;
  const { branches } = view.session;
  const staysOnBranch = head.branch === base.branch;
  if (saved.workId !== undefined) edits.nameWork(saved.workId);
  timeline.transfers = saved.transfers ?? [];
  if (saved.merged) edits.setMerge(restoredMerge(view, request));
  reshapeView(view, base);
  if (saved.objects) {
    const loaded = await loadSavedObjects(view, saved.objects, view.metamodel, signal);
    applySavedObjects(view, saved.objects);
    // Until here, this array may have been all that kept the loaded objects in memory.
    loaded.length = 0;
  } else {
    const changes = request.changes.map((bytes) => decodeChange(bytes, view.metamodel, view.objects.resolve));
    const apply = await prepareEdits(view, changes, signal);
    apply();
  }
  if (saved.sent) edits.beginCommit({ request });
  if (saved.sent || staysOnBranch) await timeline.reach(head.position, signal);
  const wasStored = edits.pending?.event !== undefined;
  if (wasStored) edits.endCommit();
  if (edits.pending && !staysOnBranch && !branches.get(base.branch)?.deleted) {
    const message = `${file} has a commit to ${branches.pathOf(base.branch)} whose outcome is not known. Restore it there, and commit.`;
    throw new OrreryError("FAILED_PRECONDITION", message);
  }
  if (!staysOnBranch) await transfer(view, head, signal);
  return wasStored ? "" : request.comment;
}

function destination(branches: Branches, savedOn: number, named: string | undefined, file: string): number {
  if (named !== undefined) return branches.requireNamed(named).id;
  if (!branches.get(savedOn)?.deleted) return savedOn;
  const path = branches.pathOf(savedOn);
  const successor = branches.byPath(path);
  if (successor) return successor.id;
  const message = `${file} was saved on ${path}, which has been deleted. Name another branch with the option "branch".`;
  throw new OrreryError("NOT_FOUND", message);
}

/** The edits may name features that only the merge's source has, or a branch that they were restored from. */
function restoredMerge(view: EditableView, { mergeSource, replay }: pb.CommitRequest): PendingMerge {
  const { session, timeline } = view;
  const origins = timeline.transfers.map(({ from }) => from);
  let merge: PendingMerge = { source: mergeSource, replay, metamodel: undefined };
  try {
    merge = pendingMerge(view, mergeSource, replay);
  } catch (error) {
    // The branch now has a package version that cannot be merged with the source's. The commit will report that.
    if (!hasCode(error, "CONFLICT") || !mergeSource) throw error;
    origins.push(mergeSource);
  }
  const others = origins.map((point) => session.packages.at(point, session.branches));
  if (others.every((other) => other === view.metamodel)) return merge;
  return { ...merge, metamodel: (merge.metamodel ?? view.metamodel).evolved([], others) };
}

/** Moves a view, with its edits, to a point on another branch. The view's passive updates must be off. */
async function transfer(view: EditableView, to: pb.Point, signal: AbortSignal | undefined): Promise<void> {
  const { session, timeline } = view;
  const { merge } = view.edits;
  const { packages, branches } = session;
  const from = timeline.point;
  const request = pb.CompareRequest.fromPartial({ from, to });
  const changes = (await session.client.readAll(historyMethods.compare, request, signal)).flatMap((x) => x.changes);
  const evolves = packages.at(timeline.point, branches) !== packages.at(to, branches);
  view.edits.endCommit();
  view.edits.setMerge(merge && { ...merge, source: merge.source?.branch === to.branch ? undefined : merge.source });
  // As after a merge, the edits may then name features that the branch does not have.
  if (evolves)
    view.edits.setMerge({ source: undefined, replay: undefined, ...view.edits.merge, metamodel: view.metamodel });
  const commit = pb.Commit.fromPartial({
    branch: to.branch,
    deleted: changes.filter((bytes) => pb.ObjectChange.decode(bytes).kind === pb.ChangeKind.DELETE).length,
    packages: evolves ? packages.at(to, branches).packages.map((descriptor) => ({ package: descriptor })) : [],
  });
  await timeline.transfer({ ...commit, changes }, to.position, await findCommitOfCopy(view, to.position, signal));
  reshapeView(view, to);
  await nameAuthors(view, from, signal);
}

/** Returns the request id of a commit up to a position that stored another copy of the edits, or "" if there is none. */
async function findCommitOfCopy(view: EditableView, until: number, signal: AbortSignal | undefined): Promise<string> {
  const { session, timeline } = view;
  const { workId } = view.edits;
  if (workId === undefined || timeline.position >= until) return "";
  for await (const event of session.client.subscribe({ from: timeline.position + 1, until, idsOnly: true }, signal)) {
    if (typeof event !== "number" && event.requestId.startsWith(workId)) return event.requestId;
  }
  return "";
}
