/** The requests about a tab's uncommitted edits. */
import { randomUUID } from "node:crypto";
import type { Transaction } from "@orrery/client";
import { hasCode, OrreryError } from "@orrery/protocol";
import type { Attempt, Requests, Responses, UndoStep, Written } from "../api.js";
import type { TabSession } from "../tab-session.js";
import { conflictKey, describeConflict, resolutionOf } from "./conflicts.js";
import { draftOf } from "./drafts.js";
import { applyEdit, requireUnchanged } from "./edits.js";
import { applyMerge } from "./merging.js";
import { describeStep, returnTo } from "./undo.js";

const MAX_LISTED = 200;

export async function pending({ transaction: tx }: TabSession): Promise<Responses["pending"]> {
  if (!tx) return { conflicts: [] };
  return { conflicts: await Promise.all(tx.conflicts.slice(0, MAX_LISTED).map((x) => describeConflict(tx, x))) };
}

export function edit(tab: TabSession, { branch, serial, edit, seen }: Requests["edit"]): Promise<Responses["edit"]> {
  const apply = async (): Promise<{ created: string | undefined; step: UndoStep }> => {
    const tx = await tab.transactionOn(branch);
    if (tx.hasConflict) throw new OrreryError("CONFLICT", "Your edits are in conflict. Settle that first.");
    return tx.sync(async () => {
      if (seen !== undefined) await requireUnchanged(tx, edit, seen);
      const step = await describeStep(tx, edit);
      const created = await applyEdit(tx, edit);
      return { created, step: { ...step, after: created ?? step.after } };
    });
  };
  return written(tab, () => tab.memo("edit", serial, apply));
}

export function undoOrRedo(tab: TabSession, request: Requests["returnTo"]): Promise<Written> {
  return written(tab, () => returnTo(tab, request).then(() => ({})));
}

export function settle(tab: TabSession, { key, side }: Requests["settle"]): Promise<Responses["settle"]> {
  return written(tab, async () => {
    const conflict = tab.transaction?.conflicts.find((candidate) => conflictKey(candidate) === key);
    const resolution = conflict && resolutionOf(conflict, side);
    if (conflict && resolution) await tab.transaction?.resolve(conflict, resolution);
    return {};
  });
}

export function prepareCommit(tab: TabSession, { comment }: Requests["prepareCommit"]): Attempt {
  return { requestId: randomUUID(), after: requireEdits(tab).position, comment };
}

export function commit(tab: TabSession, { attempt, again }: Requests["commit"]): Promise<Responses["commit"]> {
  const { requestId, after, comment } = attempt;
  const findEarlier = async (): Promise<number | undefined> => {
    const position = await tab.session.findRequest(requestId, after);
    if (position === undefined) return undefined;
    // A transaction cannot roll back while its own commit is in doubt.
    await tab.transaction?.waitFor(position);
    tab.transaction?.rollback();
    return position;
  };
  return written(tab, async () => {
    try {
      const earlier = again ? await findEarlier() : undefined;
      return { position: earlier ?? (await requireEdits(tab).commit({ comment, requestId })).position };
    } catch (error) {
      // The first attempt was still on its way.
      const position = hasCode(error, "REQUEST_REUSED") ? await findEarlier() : undefined;
      if (position === undefined) throw error;
      return { position };
    }
  });
}

export function discard(tab: TabSession): Promise<Written> {
  return written(tab, () => {
    tab.transaction?.rollback();
    return Promise.resolve({});
  });
}

/** Once every conflict has a choice, the merge becomes the uncommitted edits. */
export function merge(tab: TabSession, request: Requests["merge"]): Promise<Responses["merge"]> {
  return written(tab, async () => ({ conflicts: await applyMerge(await tab.transactionOn(request.branch), request) }));
}

function requireEdits({ transaction, status }: TabSession): Transaction {
  if (transaction && status.edits) return transaction;
  throw new OrreryError("FAILED_PRECONDITION", "Nothing is left to commit. History shows what is stored.");
}

async function written<T>(tab: TabSession, change: () => Promise<T>): Promise<T & Written> {
  const outcome = await tab.write(async () => ({
    ...(await change()),
    draft: await draftOf(tab.transaction),
  }));
  return { ...outcome, ...tab.status };
}
