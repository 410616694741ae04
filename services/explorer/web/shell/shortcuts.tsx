/** The keys that work on every screen. */
import { connection } from "../link/connection.js";
import { go } from "../link/route.js";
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
  if (ctrlKey || metaKey) return key === "k" ? showSearch : key === "s" ? startCommit : undefined;
  const typing = target instanceof Element && target.matches("input, textarea, select");
  return key === "Escape" ? focusList : key === "/" && !typing ? showSearch : undefined;
}

/** Leaving a field takes its value, which may be the edit that brings up the bar. */
function startCommit(): void {
  const field = document.activeElement;
  if (field instanceof HTMLTextAreaElement && !connection.state.edits) {
    field.blur();
    field.focus();
  }
  focusSoon(".commit-bar input");
}
