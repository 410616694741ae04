/**
 * Settling a conflict never deletes an object that nobody deleted (MERGE-12). An object that was moved to a place which
 * the settlement takes away, or into a subtree that goes, returns to where it came from.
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
import { complete } from "../../sync/loading.js";
import type { EditableView } from "../state/editable-view.js";
import { committedPlace, holdersIn, isOpenTo, makeRoot, placesBefore, returnTo, type Place } from "./places.js";

/** To the place if that is open, and otherwise to the top of its resource. */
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
 * Undoes the moves that others have made, from the commit at `since` on, into some subtrees that are to go. The roots
 * may have been moved too, unless `ownRemoval` says that it was the transaction that took them out.
 */
export async function rescueTheirMoves(
  view: EditableView,
  roots: readonly Handle[],
  { since, ownRemoval }: { readonly since: number; readonly ownRemoval: boolean },
  signal: AbortSignal | undefined,
): Promise<void> {
  const folders = roots.filter((root) => root.base && root.class === FOLDER_CLASS).map(({ id }) => id);
  // Only these hold the nodes in memory.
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
  // What they moved about inside a subtree that the transaction has removed was deleted along with that.
  sendAll(places, ({ state }) => !(parentOf(state) as Handle).removed);
}

/** An old place may open when its own container has returned, so the last resort waits until nothing else can move. */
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

function isDoomed(handle: Handle): boolean {
  return [...handle.lineage()].some(({ attached }) => !attached);
}

/** Whether the transaction has moved it or taken it out. A root has no container, so its resource counts too. */
function hasOtherPlace({ base, draft }: Handle): boolean {
  return draft !== undefined && !(base && samePlace(draft, base));
}

function samePlace(a: State, b: State): boolean {
  return PLACEMENT.every((feature) => sameValue(singleOf(a, feature), singleOf(b, feature)));
}

/** By position, the objects that the commit there was the first to move. */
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
      if (moves.get(event.position)?.push(handle) === undefined) moves.set(event.position, [handle]);
    }
  }
  return moves;
}
