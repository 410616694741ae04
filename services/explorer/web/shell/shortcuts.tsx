/** The keys that work on every screen. */
import { connection } from "../state/connection.js";
import { go } from "../state/route.js";
import { ObjectChooser } from "../parts/chooser.js";
import { showDialog } from "../parts/dialog.js";
import { focusList, focusSoon } from "../parts/focus.js";

export function showSearch(): void {
  const choose = (object: string): void => {
    go({ screen: "model", object });
    focusSoon("[role=tree]");
  };
  showDialog(<ObjectChooser title="Search" choose={choose} />);
}

export function onShortcut(event: KeyboardEvent): void {
  const action = document.querySelector("dialog, :popover-open") ? undefined : actionOf(event);
  if (action) event.preventDefault();
  action?.();
}

function actionOf({ key, ctrlKey, metaKey, target, defaultPrevented }: KeyboardEvent): (() => void) | undefined {
  if (defaultPrevented) return undefined;
  if (ctrlKey || metaKey) return { k: showSearch, s: startCommit }[key];
  if (key === "Escape") return focusList;
  const typing = target instanceof Element && target.matches("input, textarea, select");
  return key === "/" && !typing ? showSearch : undefined;
}

/** Leaves the current field first. That saves its value, which may be the edit that makes the commit bar appear. */
function startCommit(): void {
  const field = document.activeElement;
  if (field instanceof HTMLTextAreaElement && !connection.state.edits) {
    field.blur();
    field.focus();
  }
  focusSoon(".commit-bar input");
}
