/**
 * A removal covers its whole subtree, including the parts that are not loaded (OBJ-13). Before a commit is applied,
 * every object in such a subtree that it changes or refers to is loaded. That marks the object as removed, so the
 * conflict is found.
 */
import {
  changedLinks,
  CONTAINER,
  FOLDER_CLASS,
  isOneWay,
  NODES,
  parentOf,
  type Entry,
  type Feature,
} from "@orrery/model";
import type { Handle } from "../../objects/handle.js";
import { childrenOf } from "../../objects/subtrees.js";
import type { SavepointState } from "../state/edit-state.js";
import type { EditableView } from "../state/editable-view.js";
import type { Preview } from "./preview.js";

/** A link that a commit adds without changing the link's target. */
export interface Referral {
  readonly source: string;
  readonly reference: Feature;
  readonly target: Handle;
}

/** Returns whether the transaction has removed an object, now or at a savepoint. */
export function hasRemovals(view: EditableView): boolean {
  return !removedHandles(view).next().done;
}

/** Loads the removed objects that a commit concerns, and returns the links that it adds to them. */
export async function coverRemovals(preview: Preview): Promise<Referral[]> {
  const { view } = preview;
  const changes = [...preview.changes.values()];
  const referrals = changes.flatMap(({ id, deltas }) =>
    changedLinks<Handle>(deltas, "insert")
      .filter((link) => isOneWay(link) || (link.reference === CONTAINER && (link.value as Entry).feature === NODES))
      .map(({ reference, target }): Referral => ({ source: id, reference, target })),
  );
  const concerned = new Set(referrals.map(({ target }) => target));
  for (const { id, kind } of changes) if (kind === "update") concerned.add(view.objects.resolve(id));
  if ([...removedHandles(view)].some(mayHaveUnloadedParts)) await preview.fetch([...concerned].map(({ id }) => id));

  const above = ({ id }: Handle): Handle | undefined => {
    const state = preview.before(id);
    return state && (parentOf(state) as Handle | undefined);
  };
  const isRemovedNow = (line: readonly Handle[]): boolean => line.find(({ loaded }) => loaded)?.removed === true;
  const covered = new Set<Handle>();
  for (const handle of concerned) {
    const line = [...handle.lineage(above)];
    const savepoints = view.edits.savepoints.filter((savepoint) => isRemovedIn(savepoint, line));
    if (savepoints.length === 0 && !isRemovedNow(line)) continue;
    covered.add(handle);
    preview.load(line.map(({ id }) => id));
    for (const savepoint of savepoints) markRemoved(savepoint, line);
  }
  const found = referrals.filter(({ target }) => covered.has(target));
  await preview.fetch(found.map(({ source }) => source));
  return found;
}

function* removedHandles({ objects, edits }: EditableView): Generator<Handle> {
  for (const handle of objects.touched) if (handle.removed) yield handle;
  for (const { states } of edits.savepoints) for (const [handle, { removed }] of states) if (removed) yield handle;
}

/**
 * Returns whether part of a subtree may not be loaded. A folder does not list its nodes, so for a folder it always may.
 */
function mayHaveUnloadedParts(handle: Handle): boolean {
  return handle.class === FOLDER_CLASS || childrenOf(handle).some(({ removed }) => !removed);
}

/**
 * Returns whether the first object of a lineage is removed at a savepoint. A savepoint has no state for objects that
 * were loaded after it, so the nearest ancestor that it knows decides.
 */
function isRemovedIn({ states }: SavepointState, line: readonly Handle[]): boolean {
  const known = line.find((handle) => states.has(handle));
  return known !== undefined && states.get(known)?.removed === true;
}

function markRemoved({ states }: SavepointState, line: readonly Handle[]): void {
  for (const handle of line) {
    if (states.has(handle)) return;
    states.set(handle, { base: handle.base, draft: undefined, removed: true, deletedAt: 0, conflicts: undefined });
  }
}
