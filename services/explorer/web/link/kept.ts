/** The user's uncommitted work. The tab keeps it, so it outlasts a reload and a restart of the server. */
import type { Attempt, Requests } from "../../src/api.js";
import { repository } from "./http.js";
import { Store } from "./store.js";

interface Kept {
  workspace: string | undefined;
  /** The edits that the server has taken. */
  draft: string | null;
  /** Those that it has not, oldest first. */
  unsent: Requests["edit"][];
  comment: string;
  /** The commit that is on its way. It is older than the unsent edits. */
  unanswered: Attempt | undefined;
}

const KEY = `orrery:${repository}`;
export const NOTHING_KEPT: Kept = { workspace: undefined, draft: null, unsent: [], comment: "", unanswered: undefined };

let stored = true;

export const kept = new Store<Kept>({ ...NOTHING_KEPT, ...read() });

kept.subscribe(() => {
  stored = write(kept.state);
  // An older draft would come back as if it were the whole.
  if (!stored) write({ ...kept.state, draft: null });
});

/** False: they are in memory only, because the browser's storage is full or turned off. */
export function outlastsReload(): boolean {
  return stored;
}

function read(): Partial<Kept> {
  try {
    return JSON.parse(sessionStorage.getItem(KEY) ?? "{}") as Partial<Kept>;
  } catch {
    return {};
  }
}

function write(state: Kept): boolean {
  try {
    sessionStorage.setItem(KEY, JSON.stringify(state));
    return true;
  } catch {
    return false;
  }
}
