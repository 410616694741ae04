/** The user's uncommitted work. The browser tab stores it, so it survives a reload and a restart of the server. */
import type { Attempt, Requests } from "../../src/api.js";
import { repository } from "./http.js";
import { limited, NO_STEPS, type Direction, type UndoSteps } from "./undo-steps.js";
import { Store } from "./store.js";

/** An edit, an undo or a redo. */
export type Unsent = Requests["edit"] | { serial: string; direction: Direction };

interface SavedWork {
  /** The id of the tab's session on the server. */
  workspace: string | undefined;
  /** The edits that the server has applied. */
  draft: string | null;
  /** The edits that the server has not applied yet, oldest first. */
  unsent: Unsent[];
  steps: UndoSteps;
  comment: string;
  /** The commit that is on its way. It is older than the unsent edits. */
  unanswered: Attempt | undefined;
}

const KEY = `orrery:${repository}`;
/** A browser stores about five million characters for a site, and the draft itself matters most. */
const STORED_STEP_CHARACTERS = 1_000_000;
export const NO_SAVED_WORK: SavedWork = {
  workspace: undefined,
  draft: null,
  unsent: [],
  steps: NO_STEPS,
  comment: "",
  unanswered: undefined,
};

let stored = true;

export const savedWork = new Store<SavedWork>({ ...NO_SAVED_WORK, ...read() });

savedWork.subscribe(() => {
  const { state } = savedWork;
  stored =
    write({ ...state, steps: limited(state.steps, STORED_STEP_CHARACTERS) }) || write({ ...state, steps: NO_STEPS });
  // If the write fails, the stored draft is removed. After a reload it would pass for all of the user's edits.
  if (!stored) write({ ...state, steps: NO_STEPS, draft: null });
});

/** Returns false if the work is only in memory, because the browser's storage is full or turned off. */
export function outlastsReload(): boolean {
  return stored;
}

function read(): Partial<SavedWork> {
  try {
    return JSON.parse(sessionStorage.getItem(KEY) ?? "{}") as Partial<SavedWork>;
  } catch {
    return {};
  }
}

function write(state: SavedWork): boolean {
  try {
    sessionStorage.setItem(KEY, JSON.stringify(state));
    return true;
  } catch {
    return false;
  }
}
