/**
 * A transaction's edits in a file (TX-17): the request that would commit them. To restore them is to make the same edits
 * at the same position, and then to catch up, so they meet what came since just as they would have in memory.
 */
import { readFile, rename, rm, writeFile } from "node:fs/promises";
import { decodeChange } from "@orrery/model";
import { OrreryError, pb } from "@orrery/protocol";
import { uploadContent } from "../content/upload.js";
import { linkOf } from "../follower.js";
import { pendingMerge } from "../history/merge.js";
import { newId } from "../ids.js";
import { openContents, type OpenTransactionOptions } from "../opening.js";
import type { Session } from "../session.js";
import type { Contents } from "../views/contents.js";
import { reshapeView } from "../views/reshaping.js";
import { Transaction } from "../views/transaction.js";
import type { Committer } from "./committer.js";
import { prepareEdits } from "./local-edits.js";

const FORMAT = "orrery-transaction/1";

interface Saved {
  readonly format: typeof FORMAT;
  readonly incarnation: string;
  /** A CommitRequest, in base 64. */
  readonly request: string;
  /** Whether that is a commit whose outcome is unknown. */
  readonly sent: boolean;
  /** Whether the edits include a merge. */
  readonly merged: boolean;
}

export type RestoreOptions = Omit<OpenTransactionOptions, "branch" | "conflicts">;

export async function save(view: Contents, committer: Committer, file: string, signal?: AbortSignal): Promise<void> {
  view.requireOpen();
  const unanswered = view.pending?.event ? undefined : view.pending;
  // Of a partial commit, the request does not have all the edits.
  if (unanswered?.only) view.requireWritable();
  const request = unanswered?.request ?? committer.request(view.touched);
  const saved: Saved = {
    format: FORMAT,
    incarnation: view.source.link.incarnation,
    request: Buffer.from(pb.CommitRequest.encode(request).finish()).toString("base64"),
    sent: unanswered !== undefined,
    merged: view.merge !== undefined,
  };
  if (!unanswered) await uploadContent(view, signal);
  await replaceFile(file, JSON.stringify(saved));
}

export async function restore(session: Session, file: string, options: RestoreOptions): Promise<Transaction> {
  const { signal, passiveUpdates = true } = options;
  const { saved, request, base } = await read(file);
  const link = linkOf(session);
  if (saved.incarnation !== link.incarnation) {
    const message = `${file} was saved from another repository, or from this one before it was restored or created anew.`;
    throw new OrreryError("WRONG_INCARNATION", message);
  }
  const head = await link.head(signal);
  if (base.position > head) throw unreadable(file);
  const mode = request.perObjectConflicts ? "object" : "feature";
  const view = openContents(session, base, mode, { ...options, passiveUpdates: false }, true);
  try {
    const transaction = new Transaction(view);
    if (saved.merged) view.merge = pendingMerge(view, request.mergeSource, request.replay);
    reshapeView(view, base);
    const changes = request.changes.map((bytes) => decodeChange(bytes, view.source.metamodel, view.resolve));
    (await prepareEdits(view, changes, signal))();
    if (saved.sent) view.pending = { request };
    await view.timeline.reach(head, signal);
    if (view.pending?.event) view.pending = undefined;
    else transaction.comment = request.comment;
    await transaction.setOptions({ passiveUpdates }, options);
    return transaction;
  } catch (error) {
    view.close(OrreryError.from(error));
    throw error;
  }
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
    if (saved.format === FORMAT && request.base?.position) return { saved, request, base: request.base };
  } catch (cause) {
    throw unreadable(file, cause);
  }
  throw unreadable(file);
}

/** A crash leaves the old file or the new one. */
async function replaceFile(file: string, text: string): Promise<void> {
  const temporary = `${file}.${newId()}.tmp`;
  try {
    await writeFile(temporary, text, { mode: 0o600, flush: true });
    await rename(temporary, file);
  } catch (cause) {
    await rm(temporary, { force: true }).catch(() => undefined);
    throw new OrreryError("INVALID_ARGUMENT", `Cannot write ${file}: ${(cause as Error).message}`, { cause });
  }
}

function unreadable(file: string, cause?: unknown): OrreryError {
  return new OrreryError("INVALID_FILE", `${file} is not a saved transaction. Give a file that save() wrote.`, {
    cause,
  });
}
