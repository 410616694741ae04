import type { ReactElement } from "react";
import { announce, dismiss, notices, report } from "../state/notices.js";
import { currentRoute, go } from "../state/route.js";
import { savedWork } from "../state/saved-work.js";
import { nextStep, type Direction } from "../state/undo-steps.js";
import { useStore } from "../state/store.js";
import { takeStep } from "../state/writes.js";
import { Button } from "../parts/button.js";

const WORDS = {
  undo: { verb: "Undo", done: "Undone", keys: "Control+Z" },
  redo: { verb: "Redo", done: "Redone", keys: "Control+Shift+Z Control+Y" },
};

export function StepButton({ direction }: { direction: Direction }): ReactElement {
  const next = nextStep(useStore(savedWork).steps, direction);
  const { verb, keys } = WORDS[direction];
  return (
    <Button
      icon={direction}
      label={verb}
      title={next ? `${verb}: ${next.step.label}` : `Nothing to ${direction}`}
      aria-keyshortcuts={keys}
      aria-disabled={!next}
      action={() => undoOrRedo(direction)}
    />
  );
}

/** Handles Ctrl-Z, Ctrl-Shift-Z and Ctrl-Y. A field with typed text keeps these keys for its own undo. */
export function onStepKey(event: KeyboardEvent): void {
  const { key, ctrlKey, metaKey, shiftKey, altKey, target, defaultPrevented } = event;
  const directions: Partial<Record<string, Direction>> = { z: shiftKey ? "redo" : "undo", y: "redo" };
  const direction = (ctrlKey || metaKey) && !altKey ? directions[key.toLowerCase()] : undefined;
  if (!direction || defaultPrevented || (target instanceof Element && hasTyping(target))) return;
  // Any other dialog asks about the edits as they were when it opened.
  if (document.querySelector("dialog:not(:has([data-undoable]))")) return;
  event.preventDefault();
  undoOrRedo(direction).catch(report);
}

function hasTyping(element: Element): boolean {
  if (element.matches(".value-field *")) return element.matches("[data-typing=true]");
  return element.matches("textarea, input:not([type=checkbox], [type=radio])");
}

/** Says what was undone or redone, and shows the object that it changed. */
async function undoOrRedo(direction: Direction): Promise<void> {
  const step = await takeStep(direction);
  if (!step) return;
  // A run of steps shows only its last one.
  notices.state.shown.filter(({ tone }) => tone === "good").forEach(dismiss);
  announce(`${WORDS[direction].done}: ${step.label}.`);
  const object = direction === "undo" ? step.before : step.after;
  const { screen, branch, at, object: shown } = currentRoute();
  const showsEdits = screen === "model" && branch === savedWork.state.steps.branch && at === undefined;
  // A node that was created has no object to go back to.
  if (showsEdits && (object ?? shown === step.after)) go({ object }, { replace: true });
}
