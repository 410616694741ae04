/** A transaction's edits as a text, which the page keeps so that they outlast this server. */
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Session, Transaction } from "@orrery/client";
import { inScratchFolder } from "../files/scratch.js";

/** Null: there are no edits. Undefined: the edits are in conflict, and the last draft leads to that again. */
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
