import { NODE_CLASS } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { isChanged, type Handle } from "../../objects/handle.js";
import { subtreeOf } from "../../objects/subtrees.js";
import type { EditableView } from "./editable-view.js";

/** Turns a subtree back into proxies. It must have no uncommitted edits, now or at a savepoint. */
export function unload(view: EditableView, root: Handle): void {
  const subtree = subtreeOf(root);
  const isEdited = (handle: Handle): boolean =>
    (view.objects.touched.has(handle) && isChanged(handle)) ||
    view.edits.savepoints.some(({ states }) => states.has(handle));
  if (view.timeline.applying || [...subtree].some(isEdited)) {
    throw new OrreryError("FAILED_PRECONDITION", "It has uncommitted changes, or is being updated. Unload it later.");
  }
  for (const participant of view.participants) participant.unloading?.(root);
  for (const handle of root.lineage()) handle.whole = false;
  for (const handle of subtree) {
    handle.whole = false;
    view.objects.untouch(handle);
    if (!handle.class?.isA(NODE_CLASS)) {
      handle.base = undefined;
      handle.draft = undefined;
    }
  }
  view.watcher?.note(subtree).report();
}
