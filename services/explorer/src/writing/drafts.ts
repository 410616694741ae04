/**
 * A draft is a transaction's edits as a text. The page keeps it, so that the edits survive a restart of this server.
 */
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Session, Transaction } from "@orrery/client";
import { inScratchFolder } from "./scratch.js";

/** Returns null if there are no edits. */
export async function draftOf(transaction: Transaction | undefined): Promise<string | null> {
  if (!transaction) return null;
  return transaction.sync(() => (transaction.dirty ? saveDraft(transaction) : null));
}

export function saveDraft(transaction: Transaction): Promise<string> {
  return inScratchFolder(async (folder) => {
    await transaction.save(join(folder, "draft"));
    return readFile(join(folder, "draft"), "utf8");
  });
}

export function restoreDraft(session: Session, draft: string): Promise<Transaction> {
  return asFile(draft, (file) => session.restoreTransaction(file));
}

export function replaceEdits(transaction: Transaction, draft: string): Promise<void> {
  return asFile(draft, (file) => transaction.restore(file));
}

/** Runs edits that could fail half way. If they do, the transaction is left as it was. */
export async function allOrNothing(transaction: Transaction, edits: () => Promise<unknown>): Promise<void> {
  const draft = await saveDraft(transaction);
  try {
    await edits();
  } catch (error) {
    await replaceEdits(transaction, draft);
    throw error;
  }
}

function asFile<T>(draft: string, use: (file: string) => Promise<T>): Promise<T> {
  return inScratchFolder(async (folder) => {
    await writeFile(join(folder, "draft"), draft);
    return use(join(folder, "draft"));
  });
}
