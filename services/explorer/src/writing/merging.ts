/** Previews and makes merges. Picking and undoing a commit are merges too. */
import { MergeConflictError } from "@orrery/client";
import type { MergeChoice, MergeConflict, Session, Transaction } from "@orrery/client";
import { OrreryError } from "@orrery/protocol";
import type { CommitNote, Conflict, MergePreview, MergeSource, Requests } from "../api.js";
import { arrangeChanges, pageOf } from "../reading/change-tree.js";
import { noteOf } from "../reading/history.js";
import { commitAt, findPoint, type FoundPoint } from "../reading/points.js";
import type { TabSession } from "../tab-session.js";
import { describeMergeConflict, mergeConflictKey } from "./conflicts.js";

const MAX_LISTED = 200;
const CHOICES = { mine: "target", theirs: "source", merged: "merged" } as const;

export async function mergePreview(
  tab: TabSession,
  request: Requests["mergePreview"],
  signal: AbortSignal,
): Promise<MergePreview> {
  const { session } = tab;
  const { branch, within, choices, prefer } = request;
  const target = await findPoint(session, { branch }, signal);
  const { source, commit, before, after } = await findSource(session, request.source, target, signal);
  const key = JSON.stringify([target.key, before.key, after.key, within, choices, prefer, tab.rightsChangedAt]);
  const { arranged, ...conflicts } = await tab.memo("preview", key, async () => {
    const met = new Map<string, MergeConflict>();
    const resolve = (conflict: MergeConflict): MergeChoice | undefined => {
      met.set(mergeConflictKey(conflict), conflict);
      return choiceFor(conflict, request);
    };
    const preview = await session.previewMerge(source, {
      branch,
      at: target.point.position,
      within,
      tree: true,
      resolve,
    });
    const described = new Map([...met].slice(0, MAX_LISTED).map(([each, x]) => [each, describeMergeConflict(x)]));
    // A conflict remains despite its choice if another one that it depends on was settled for the other side.
    for (const conflict of preview.conflicts.filter((x) => choiceFor(x, request))) {
      const listed = described.get(mergeConflictKey(conflict));
      if (listed) listed.contradicted = true;
    }
    return {
      arranged: await arrangeChanges(session, preview, [before.point, after.point]),
      conflicts: [...described.values()],
      conflictCount: met.size,
      unsettled: preview.conflicts.length,
    };
  });
  return { source, commit, before: before.place, after: after.place, ...conflicts, ...pageOf(arranged, request) };
}

/** Makes the merge the transaction's edits, or else returns the conflicts that have no choice. */
export async function applyMerge(tx: Transaction, request: Requests["merge"]): Promise<Conflict[]> {
  const { source } = request;
  const options = { resolve: (conflict: MergeConflict) => choiceFor(conflict, request) };
  try {
    if (typeof source === "string" || "branch" in source) await tx.merge(source, options);
    else await ("pick" in source ? tx.pick(source.pick, options) : tx.undo(source.undo, options));
    return [];
  } catch (error) {
    if (!(error instanceof MergeConflictError)) throw error;
    return error.conflicts.slice(0, MAX_LISTED).map(describeMergeConflict);
  }
}

function choiceFor(conflict: MergeConflict, { choices, prefer }: Requests["merge"]): MergeChoice | undefined {
  const side = choices[mergeConflictKey(conflict)] ?? prefer;
  return side && CHOICES[side];
}

/** Fixes the source's position, and returns the two points between which its changes can be seen. */
async function findSource(
  session: Session,
  source: MergeSource,
  target: FoundPoint,
  signal: AbortSignal,
): Promise<{ source: MergeSource; commit?: CommitNote; before: FoundPoint; after: FoundPoint }> {
  if (typeof source === "string" || "branch" in source) {
    const after = await findPoint(session, source, signal);
    return { source: after.point, before: target, after };
  }
  const position = "pick" in source ? source.pick : source.undo;
  const event = await commitAt(session, position, true);
  if (!event) throw new OrreryError("NOT_FOUND", `There is no commit #${position}. See History.`);
  const { branch } = event;
  const [earlier, later] = await Promise.all([
    findPoint(session, { branch, position: position - 1 }, signal),
    findPoint(session, { branch, position }, signal),
  ]);
  const ends = "pick" in source ? { before: earlier, after: later } : { before: later, after: earlier };
  return { source, commit: noteOf(event), ...ends };
}
