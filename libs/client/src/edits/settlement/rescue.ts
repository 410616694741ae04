/**
 * Resolving a conflict never deletes an object that nobody deleted (MERGE-12). If an object was moved to a place that
 * the resolution takes away, or into a subtree that it removes, the object returns to where it came from.
 */
import {
  CONTAINER,
  decodeChange,
  FOLDER_CLASS,
  parentOf,
  RESOURCE,
  sameValue,
  singleOf,
  type State,
} from "@orrery/model";
import { ConflictEdit, PLACEMENT } from "../../objects/conflict-edit.js";
import type { Handle } from "../../objects/handle.js";
import { subtreeOf } from "../../objects/subtrees.js";
import { addToGroup } from "../../support/groups.js";
import { complete } from "../../sync/loading.js";
import type { EditableView } from "../state/editable-view.js";
import { committedPlace, holdersIn, isOpenTo, makeRoot, placesBefore, returnTo, type Place } from "./places.js";

/** Moves an object to a place if that is available, and otherwise makes it a root of that place's resource. */
export function sendTo(handle: Handle, place: Place): void {
  handle.view?.requireWritable();
  const edit = new ConflictEdit();
  if (isOpenTo(handle, place.state)) returnTo(edit, handle, place);
  else makeRoot(edit, handle, place.resource);
  edit.publish();
}

/** Undoes the transaction's own moves into a subtree that has lost its place. */
export function rescueOwnMoves(root: Handle): void {
  const moved = [...subtreeOf(root)].filter((handle) => handle !== root && handle.base && hasOtherPlace(handle));
  sendAll(new Map(moved.map((handle) => [handle, committedPlace(handle)])), () => true);
}

/**
 * Undoes the moves that others have made into subtrees that are being removed, from the commit at `since` on. Moves of
 * the roots themselves are undone too, unless `ownRemoval` says that the transaction removed them.
 */
export async function rescueTheirMoves(
  view: EditableView,
  roots: readonly Handle[],
  { since, ownRemoval }: { readonly since: number; readonly ownRemoval: boolean },
  signal: AbortSignal | undefined,
): Promise<void> {
  const folders = roots.filter((root) => root.base && root.class === FOLDER_CLASS).map(({ id }) => id);
  // Only this array keeps the nodes in memory, because a folder does not refer to its nodes.
  const nodes = await view.timeline.load(() => ({ ids: folders, folderDepth: -1 }), signal);
  await complete(view, roots, Infinity, signal);
  const doomed = new Set([...nodes, ...roots.flatMap((root) => [...root.lineage(), ...subtreeOf(root)])]);
  const isTheirs = (handle: Handle): boolean => !hasOtherPlace(handle) || (!ownRemoval && roots.includes(handle));
  const candidates = [...doomed].filter(
    (handle) => handle.base && !handle.hidden && isDoomed(handle) && isTheirs(handle),
  );

  const places = await placesBefore(view, candidates, since, signal);
  const younger = candidates.filter((handle) => !places.has(handle) && handle.base?.version !== 1);
  for (const [position, handles] of await firstMoves(view, younger, since, signal)) {
    for (const [handle, place] of await placesBefore(view, handles, position, signal)) places.set(handle, place);
  }
  for (const [handle, { state }] of places) if (samePlace(state, handle.base as State)) places.delete(handle);
  const holders = [...places.values()].flatMap(({ state, resource }) => [...holdersIn(state), resource ?? []].flat());
  await complete(view, holders, 0, signal);
  // An object that they only moved within a subtree that the transaction has removed is deleted with that subtree.
  sendAll(places, ({ state }) => !(parentOf(state) as Handle).removed);
}

/**
 * Moves objects back to their places. A place may become available once its own container has returned, so an object is
 * made a root only when no other object can move.
 */
function sendAll(places: Map<Handle, Place>, mustSurvive: (place: Place) => boolean): void {
  while (places.size > 0) {
    const open = [...places].filter(([handle, { state }]) => isOpenTo(handle, state));
    const next = open.length > 0 ? open : [...places].filter(([, place]) => mustSurvive(place)).slice(0, 1);
    if (next.length === 0) break;
    for (const [handle, place] of next) {
      places.delete(handle);
      if (isDoomed(handle)) sendTo(handle, place);
    }
  }
}

/** Returns whether the next commit would delete an object, because it or one of its ancestors is not attached. */
function isDoomed(handle: Handle): boolean {
  return [...handle.lineage()].some(({ attached }) => !attached);
}

/**
 * Returns whether the transaction has moved or removed an object. A root has no container, so its resource counts too.
 */
function hasOtherPlace({ base, draft }: Handle): boolean {
  return draft !== undefined && !(base && samePlace(draft, base));
}

function samePlace(a: State, b: State): boolean {
  return PLACEMENT.every((feature) => sameValue(singleOf(a, feature), singleOf(b, feature)));
}

/** Groups objects by the position of the first commit that moved them, from `since` on. */
async function firstMoves(
  { session, timeline }: EditableView,
  handles: readonly Handle[],
  since: number,
  signal: AbortSignal | undefined,
): Promise<Map<number, Handle[]>> {
  const moves = new Map<number, Handle[]>();
  if (handles.length === 0) return moves;
  const unmoved = new Map(handles.map((handle) => [handle.id, handle]));
  for await (const event of session.client.subscribe({ from: since, until: timeline.position }, signal)) {
    if (typeof event === "number" || event.body?.$case !== "commit" || event.body.value.branch !== timeline.branch)
      continue;
    for (const bytes of event.body.value.changes) {
      const { id, kind, deltas } = decodeChange(bytes, session.packages.any);
      const handle = unmoved.get(id);
      if (!handle || kind !== "update" || !deltas.some((x) => x.feature === CONTAINER || x.feature === RESOURCE))
        continue;
      unmoved.delete(id);
      addToGroup(moves, event.position, handle);
    }
  }
  return moves;
}
