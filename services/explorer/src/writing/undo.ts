/**
 * Undo and redo. The page keeps the draft that each step led to, and sends one back to return to it. The SDK then
 * combines that draft with the commits made since, so a step never undoes anybody else's work.
 */
import type { ModelObject, Transaction } from "@orrery/client";
import type { Edit, Requests, UndoStep } from "../api.js";
import { ancestorsOf, idOf, titleOf } from "../reading/items.js";
import type { TabSession } from "../tab-session.js";
import { conflictKey, resolutionOf } from "./conflicts.js";
import { replaceEdits, saveDraft } from "./drafts.js";
import { subjectOf } from "./edits.js";

/** Returns to a draft, and settles the conflicts that the user has settled before in the same way. */
export async function returnTo(tab: TabSession, { branch, draft, settled }: Requests["returnTo"]): Promise<void> {
  const tx = await tab.transactionOn(branch);
  await replaceEdits(tx, draft ?? (await emptyDraft(tab, branch)));
  await tx.resolveAll((conflict) => {
    const side = settled.findLast((x) => x.key === conflictKey(conflict))?.side;
    return side && resolutionOf(conflict, side);
  });
}

async function emptyDraft({ session }: TabSession, branch: string): Promise<string> {
  await using empty = await session.openTransaction({ branch });
  return await saveDraft(empty);
}

/** Call this before the edit is applied. */
export async function describeStep(tx: Transaction, edit: Edit): Promise<UndoStep> {
  const edits = edit.kind === "several" ? edit.edits : [edit];
  const [first, ...others] = edits;
  if (!first) return { label: "edit" };
  if (first.kind === "createNode") return { label: `create ${first.path}` };
  const object = await subjectOf(tx, first);
  const title = others.length > 0 ? `${others.length + 1} objects` : titleOf(object);
  const before = first.object;
  switch (first.kind) {
    case "delete":
      return { label: `delete ${title}`, before, after: survivorAbove(object, edits) };
    case "takeBack":
      return { label: `take back the edit of ${title}` };
    case "moveNode":
      return { label: `move ${title}`, before, after: before };
    default:
      return { label: `change ${first.feature} of ${title}`, ...(others.length === 0 && { before, after: before }) };
  }
}

/** Returns the nearest ancestor that the edits do not delete. */
function survivorAbove(object: ModelObject, edits: readonly Edit[]): string | undefined {
  const ancestors = ancestorsOf(object).map(idOf);
  const deleted = ancestors.findIndex((id) => edits.some((edit) => edit.kind === "delete" && edit.object === id));
  return ancestors.slice(0, deleted < 0 ? undefined : deleted).at(-1);
}
