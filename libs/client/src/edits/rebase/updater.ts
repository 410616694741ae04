import type { Updater } from "../../sync/timeline.js";
import type { EditableView } from "../state/editable-view.js";
import { applyCommit } from "./applying.js";
import { Reload } from "./reload.js";

/** Returns what a view's timeline calls to apply commits. It rebases the view's uncommitted edits on them. */
export function updaterOf(view: EditableView): Updater {
  return {
    isCommitting: () => view.edits.sending,
    isOwn: (event) => view.edits.isOwn(event),
    applyCommit: (event, commit, arrive) => applyCommit(view, event, commit, arrive),
    fetchAll: (point, moves, signal) => Reload.fetch(view, point, moves, signal),
  };
}
