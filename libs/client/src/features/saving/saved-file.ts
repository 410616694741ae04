/** The file that holds a saved transaction. */
import { readFile } from "node:fs/promises";
import { OrreryError, pb } from "@orrery/protocol";
import { writeWholeFile } from "../../support/whole-file.js";
import type { Transfer } from "../../sync/timeline.js";
import type { SavedObject } from "./saved-objects.js";

/** The versions of the file format. The first has no `objects`, and its edits are the changes of its request. */
export const FORMATS = ["orrery-transaction/1", "orrery-transaction/2"] as const;

export interface Saved {
  readonly format: (typeof FORMATS)[number];
  readonly incarnation: string;
  /** A `CommitRequest` in base 64. It includes its changes only if it was sent. */
  readonly request: string;
  /** Whether the request was sent and its outcome is unknown. Its changes are then the transaction's edits. */
  readonly sent: boolean;
  /** Whether the edits include a merge or a revert. */
  readonly merged: boolean;
  readonly workId?: string | undefined;
  readonly objects?: readonly SavedObject[];
  readonly transfers?: readonly Transfer[];
}

export async function readSaved(file: string): Promise<{ saved: Saved; request: pb.CommitRequest; base: pb.Point }> {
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

/** Writes the file atomically, so that a crash leaves either the old file or the new one. */
export async function writeSaved(file: string, text: string): Promise<void> {
  try {
    await writeWholeFile(file, text, 0o600);
  } catch (cause) {
    throw new OrreryError("INVALID_ARGUMENT", `Cannot write ${file}: ${(cause as Error).message}`, { cause });
  }
}

export function unreadable(file: string, cause?: unknown): OrreryError {
  return new OrreryError("INVALID_FILE", `${file} is not a saved transaction. Give a file that save() wrote.`, {
    cause,
  });
}
