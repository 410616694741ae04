/**
 * A transaction in a file (TX-17). To restore it is to give a new view the same local state at the same position, and then
 * to catch up, so the edits meet what came since just as they would have in memory. On another branch they meet the
 * difference between the two branches instead, as if one commit had made it.
 */
import { readFile } from "node:fs/promises";
import { decodeChange, type Branches } from "@orrery/model";
import { hasCode, historyMethods, OrreryError, pb } from "@orrery/protocol";
import { uploadLargeObjects } from "../../content/upload.js";
import { followerOf, linkOf } from "../../session/session-state.js";
import { pendingMerge } from "../history/merge.js";
import { openContents, type OpenTransactionOptions } from "../../api/opening.js";
import type { Session } from "../../api/session.js";
import type { Contents, PendingMerge } from "../../api/view-core.js";
import { reshapeView } from "../../edits/state/reshaping.js";
import type { Transfer } from "../../sync/timeline.js";
import { Transaction } from "../../api/transaction-base.js";
import { writeWholeFile } from "../../support/whole-file.js";
import { nameAuthors } from "./authors.js";
import type { Committer } from "../../edits/commit/committer.js";
import { prepareEdits } from "../../edits/state/local-edits.js";
import { restoreObjects, saveObjects, type SavedObject } from "./saved-objects.js";

/** The first has no `objects`, and its edits are the changes of its request. */
const FORMATS = ["orrery-transaction/1", "orrery-transaction/2"] as const;

interface Saved {
  readonly format: (typeof FORMATS)[number];
  readonly incarnation: string;
  /** A CommitRequest, in base 64. It has its changes only if it was sent. */
  readonly request: string;
  /** Whether that is a commit whose outcome is unknown. Its changes are then the edits. */
  readonly sent: boolean;
  /** Whether the edits include a merge or a revert. */
  readonly merged: boolean;
  readonly objects?: readonly SavedObject[];
  readonly transfers?: readonly Transfer[];
}

export interface RestoreOptions extends Omit<OpenTransactionOptions, "branch" | "conflicts"> {
  /**
   * The branch to restore the changes on. By default it is the one that they were saved on or, if that has been deleted,
   * the one that has its path now.
   */
  readonly branch?: string | undefined;
}

export async function save(view: Contents, committer: Committer, file: string, signal?: AbortSignal): Promise<void> {
  if (!view.orphaned) view.requireOpen();
  const unanswered = view.pending?.event ? undefined : view.pending;
  // A restored transaction could not tell which of its edits a partial commit has stored.
  if (unanswered?.only) view.requireWritable();
  const request = unanswered?.request ?? committer.header();
  const { objects, changes } = saveObjects(view);
  const saved: Saved = {
    format: FORMATS[1],
    incarnation: view.source.client.incarnation,
    request: Buffer.from(pb.CommitRequest.encode(request).finish()).toString("base64"),
    sent: unanswered !== undefined,
    merged: view.merge !== undefined,
    objects: unanswered ? undefined : objects,
    transfers: view.timeline.transfers,
  };
  const text = JSON.stringify(saved);
  if (!unanswered) await uploadLargeObjects(view.source.client, changes, signal);
  await replaceFile(file, text);
}

export async function restore(session: Session, file: string, options: RestoreOptions): Promise<Transaction> {
  const { branch: named, ...settings } = options;
  const { signal, passiveUpdates = true } = options;
  const { saved, request, base } = await read(file);
  const client = linkOf(session);
  if (saved.incarnation !== client.incarnation) {
    const message = `${file} was saved from another repository, or from this one before it was restored or created anew.`;
    throw new OrreryError("WRONG_INCARNATION", message);
  }
  const head = await client.head(signal);
  const { branches } = followerOf(session);
  if (base.position > head || !branches.get(base.branch)) throw unreadable(file);
  const branch = destination(branches, base.branch, named, file);
  const mode = request.perObjectConflicts ? "object" : "feature";
  const view = openContents(session, base, mode, { ...settings, passiveUpdates: false }, true);
  try {
    const transaction = new Transaction(view);
    view.timeline.transfers = saved.transfers ?? [];
    if (saved.merged) view.merge = restoredMerge(view, request);
    reshapeView(view, base);
    if (saved.objects) await restoreObjects(view, saved.objects, signal);
    else {
      const changes = request.changes.map((bytes) => decodeChange(bytes, view.source.metamodel, view.resolve));
      (await prepareEdits(view, changes, signal))();
    }
    if (saved.sent) view.pending = { request };
    if (saved.sent || branch === base.branch) await view.timeline.reach(head, signal);
    if (view.pending?.event) view.pending = undefined;
    else transaction.comment = request.comment;
    if (view.pending && branch !== base.branch && !branches.get(base.branch)?.deleted) {
      const message = `${file} has a commit to ${branches.pathOf(base.branch)} whose outcome is not known. Restore it there, and commit.`;
      throw new OrreryError("FAILED_PRECONDITION", message);
    }
    if (branch !== base.branch) await transfer(view, { branch, position: head }, signal);
    await transaction.setOptions({ passiveUpdates }, options);
    return transaction;
  } catch (error) {
    view.close(OrreryError.from(error));
    throw error;
  }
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
function restoredMerge(view: Contents, { mergeSource, replay }: pb.CommitRequest): PendingMerge {
  const { source, timeline } = view;
  const origins = timeline.transfers.map(({ from }) => from);
  let merge: PendingMerge = { source: mergeSource, replay, metamodel: undefined };
  try {
    merge = pendingMerge(view, mergeSource, replay);
  } catch (error) {
    // The branch has got a version that the source's cannot be merged with. The commit will say so.
    if (!hasCode(error, "CONFLICT") || !mergeSource) throw error;
    origins.push(mergeSource);
  }
  const others = origins.map((point) => source.packages.at(point, source.branches));
  if (others.every((other) => other === source.metamodel)) return merge;
  return { ...merge, metamodel: (merge.metamodel ?? source.metamodel).evolved([], others) };
}

/** Takes a view that does not move, with its edits, to a point of another branch. */
async function transfer(view: Contents, to: pb.Point, signal: AbortSignal | undefined): Promise<void> {
  const { source, timeline, merge } = view;
  const { packages, branches } = source;
  const from = timeline.point;
  const request = pb.CompareRequest.fromPartial({ from, to });
  const changes = (await source.client.readAll(historyMethods.compare, request, signal)).flatMap((x) => x.changes);
  const evolves = packages.at(timeline.point, branches) !== packages.at(to, branches);
  view.pending = undefined;
  view.merge = merge && { ...merge, source: merge.source?.branch === to.branch ? undefined : merge.source };
  // Like a merge, the edits then name features that the branch does not have.
  if (evolves) view.merge = { source: undefined, replay: undefined, ...view.merge, metamodel: source.metamodel };
  const commit = pb.Commit.fromPartial({
    branch: to.branch,
    deleted: changes.filter((bytes) => pb.ObjectChange.decode(bytes).kind === pb.ChangeKind.DELETE).length,
    packages: evolves ? packages.at(to, branches).packages.map((descriptor) => ({ package: descriptor })) : [],
  });
  await timeline.transfer({ ...commit, changes }, to.position);
  reshapeView(view, to);
  await nameAuthors(view, from, signal);
}

async function read(file: string): Promise<{ saved: Saved; request: pb.CommitRequest; base: pb.Point }> {
  const text = await readFile(file, "utf8").catch((cause: NodeJS.ErrnoException) => {
    throw new OrreryError(
      cause.code === "ENOENT" ? "NOT_FOUND" : "INVALID_FILE",
      `Cannot read ${file}: ${cause.message}`,
      { cause },
    );
  });
  try {
    const saved = JSON.parse(text) as Saved;
    const request = pb.CommitRequest.decode(Buffer.from(saved.request, "base64"));
    if (FORMATS.includes(saved.format) && request.base?.position) return { saved, request, base: request.base };
  } catch (cause) {
    throw unreadable(file, cause);
  }
  throw unreadable(file);
}

/** A crash leaves the old file or the new one. */
async function replaceFile(file: string, text: string): Promise<void> {
  try {
    await writeWholeFile(file, text, 0o600);
  } catch (cause) {
    throw new OrreryError("INVALID_ARGUMENT", `Cannot write ${file}: ${(cause as Error).message}`, { cause });
  }
}

function unreadable(file: string, cause?: unknown): OrreryError {
  return new OrreryError("INVALID_FILE", `${file} is not a saved transaction. Give a file that save() wrote.`, {
    cause,
  });
}
