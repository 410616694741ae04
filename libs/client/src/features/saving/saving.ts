import { randomUUID } from "node:crypto";
import { pb } from "@orrery/protocol";
import { uploadLargeObjects } from "../../content/upload.js";
import type { Committer } from "../../edits/commit/committer.js";
import type { EditableView } from "../../edits/state/editable-view.js";
import { FORMATS, writeSaved, type Saved } from "./saved-file.js";
import { saveObjects } from "./saved-objects.js";

/** Writes a transaction's uncommitted edits to a file (TX-17). */
export async function save(
  view: EditableView,
  committer: Committer,
  file: string,
  signal?: AbortSignal,
): Promise<void> {
  if (!view.edits.orphaned) view.requireOpen();
  const unanswered = view.edits.pending?.event ? undefined : view.edits.pending;
  // A restored transaction could not tell which of its edits a partial commit has stored.
  if (unanswered?.only) view.requireWritable();
  const request = unanswered?.request ?? committer.header();
  const { objects, changes } = saveObjects(view);
  const saved: Saved = {
    format: FORMATS[1],
    incarnation: view.session.client.incarnation,
    request: Buffer.from(pb.CommitRequest.encode(request).finish()).toString("base64"),
    sent: unanswered !== undefined,
    merged: view.edits.merge !== undefined,
    workId: view.edits.nameWork(randomUUID()),
    objects: unanswered ? undefined : objects,
    transfers: view.timeline.transfers,
  };
  const text = JSON.stringify(saved);
  if (!unanswered) await uploadLargeObjects(view.session.client, changes, signal);
  await writeSaved(file, text);
}
