/**
 * A draft is a transaction's edits as a text. The page keeps it, so that the edits survive a restart of this server.
 */
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Session, Transaction } from "@orrery/client";
import { inScratchFolder } from "../files/scratch.js";

/**
 * Returns null if there are no edits. Returns undefined if they are in conflict, since restoring the last draft leads
 * to that conflict again.
 */
export async function draftOf(transaction: Transaction | undefined): Promise<string | null | undefined> {
  if (!transaction) return null;
  return transaction.sync(() => {
    if (transaction.hasConflict) return undefined;
    if (!transaction.dirty) return null;
    return inScratchFolder(async (folder) => {
      await transaction.save(join(folder, "draft"));
      return readFile(join(folder, "draft"), "utf8");
    });
  });
}

export function restoreDraft(session: Session, draft: string): Promise<Transaction> {
  return inScratchFolder(async (folder) => {
    await writeFile(join(folder, "draft"), draft);
    return session.restoreTransaction(join(folder, "draft"));
  });
}
