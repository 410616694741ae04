/** The objects that are selected together in the tree. The list is empty while at most one is selected. */
import { announce } from "./notices.js";
import { Store } from "./store.js";

/** The server takes this many objects in one request. */
export const MAX_SELECTED = 500;

export const selection = new Store<{ objects: string[] }>({ objects: [] });

export function select(objects: readonly string[]): void {
  const distinct = [...new Set(objects)];
  if (distinct.length > MAX_SELECTED) announce(`You can select up to ${MAX_SELECTED} objects at once.`);
  selection.set({ objects: distinct.length > 1 ? distinct.slice(0, MAX_SELECTED) : [] });
}

export function toggled(objects: readonly string[], id: string): string[] {
  return objects.includes(id) ? objects.filter((other) => other !== id) : [...objects, id];
}
