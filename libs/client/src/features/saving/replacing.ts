/**
 * Replaces the edits of an open transaction with saved ones (TX-22). A scratch view restores the file and catches up
 * with the transaction, whose objects then take over the result in one step. So a failure changes nothing.
 */
import { OrreryError } from "@orrery/protocol";
import { clearEdits } from "../../edits/commit/savepoints.js";
import type { EditableView } from "../../edits/state/editable-view.js";
import { reshapeView } from "../../edits/state/reshaping.js";
import { childrenOf, updateAttachment } from "../../objects/subtrees.js";
import { planRestoration, restoreEdits, type Restoration } from "./restoring.js";
import { applySavedObjects, loadSavedObjects, saveObjects } from "./saved-objects.js";

/** Opens a transaction at the saved point, with passive updates off. */
type OpenScratch = (plan: Restoration) => EditableView & { close(reason: OrreryError): void };

export async function replaceEdits(
  view: EditableView,
  file: string,
  openScratch: OpenScratch,
  signal: AbortSignal | undefined,
): Promise<void> {
  const { session, timeline } = view;
  view.requireWritable();
  const plan = await planRestoration(session, file, session.branches.pathOf(timeline.branch), signal);
  await timeline.reach(plan.base.position, signal);
  await timeline.sync(async () => {
    const scratch = openScratch(plan);
    try {
      await restoreEdits(scratch, { ...plan, head: timeline.point }, signal);
      if (scratch.edits.pending) {
        const message = `${file} has a commit whose outcome is not known. Open it with restoreTransaction(), and commit.`;
        throw new OrreryError("FAILED_PRECONDITION", message);
      }
      await takeOver(view, scratch, signal);
    } finally {
      scratch.close(new OrreryError("CLOSED", "The view is closed."));
    }
  }, signal);
}

async function takeOver(view: EditableView, scratch: EditableView, signal: AbortSignal | undefined): Promise<void> {
  const { edits, timeline } = view;
  const { objects } = saveObjects(scratch);
  const loaded = await loadSavedObjects(view, objects, scratch.metamodel, signal);
  view.requireWritable();
  clearEdits(view);
  edits.renameWork(scratch.edits.workId);
  timeline.transfers = scratch.timeline.transfers;
  edits.setMerge(scratch.edits.merge);
  reshapeView(view, timeline.point);
  applySavedObjects(view, objects);
  // Until here, this array may have been all that kept the loaded objects in memory.
  loaded.length = 0;

  const touched = [...view.objects.touched];
  // This view may have loaded contents of a removed object that the scratch view has not.
  for (const child of touched.filter(({ removed }) => removed).flatMap(childrenOf)) updateAttachment(child);
  view.pathCache?.clear();
  view.watcher?.note(touched);
  const stored = touched.filter(({ base }) => base);
  view.afterEdit(stored.flatMap((handle) => (handle.draft?.deltas() ?? []).map((delta) => [handle, delta] as const)));
}
