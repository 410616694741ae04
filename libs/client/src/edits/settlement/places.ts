/**
 * Finds a new place for an object that loses its own when a conflict is resolved, so that the object is not deleted.
 */
import {
  CONTAINER,
  Entry,
  hasRoomFor,
  indexOfValue,
  linkOf,
  listOf,
  nearestPredecessor,
  NODE_CLASS,
  NODES,
  otherEnd,
  parentOf,
  RESOURCE,
  RESOURCE_CLASS,
  ROOT_ID,
  singleOf,
  type Link,
  type State,
} from "@orrery/model";
import { PLACEMENT, type ConflictEdit } from "../../objects/conflict-edit.js";
import type { Handle, Owner } from "../../objects/handle.js";
import { containersOf } from "../../objects/subtrees.js";
import { fetchRevisions } from "../../sync/fetching.js";
import type { EditableView } from "../state/editable-view.js";

/** An object's place at some time. */
export interface Place {
  /** The object's state at that time. */
  readonly state: State;
  /** The state of its parent at that time. */
  readonly parent: State | undefined;
  /** The resource that it was in. */
  readonly resource: Handle | undefined;
}

export function committedPlace(handle: Handle): Place {
  return placeAmong(handle, ({ base }) => base) as Place;
}

/** Returns the places that objects had just before the commit at a position. It omits objects that did not exist. */
export async function placesBefore(
  view: EditableView,
  handles: readonly Handle[],
  position: number,
  signal: AbortSignal | undefined,
): Promise<Map<Handle, Place>> {
  const ids = handles.map(({ id }) => id);
  const revisions = await fetchRevisions(view, { ids }, view.timeline.pointBefore(position), signal);
  const states = new Map(revisions.map((revision) => [revision.id, revision]));
  const places = new Map<Handle, Place>();
  for (const handle of handles) {
    const place = placeAmong(handle, ({ id }) => states.get(id));
    if (place) places.set(handle, place);
  }
  return places;
}

/** Returns the container and the resource that hold an object in a state. */
export function holdersIn(state: State): Handle[] {
  return placementOf(state).map(({ target }) => target);
}

/**
 * Returns whether an object can go to the place that it has in a state, without displacing or restoring another object.
 */
export function isOpenTo(handle: Handle, state: State): boolean {
  return placementOf(state).every(
    (link) =>
      link.target.attached && link.target.loaded && !containersOf(link.target).has(handle) && fits(handle, link),
  );
}

/** Returns whether the container or resource that a link leads to has room for the object. */
export function fits(handle: Handle, link: Link<Handle>): boolean {
  const end = otherEnd(handle, link);
  return !end || (!link.target.hidden && hasRoomFor(link.target.read(), end));
}

/** Puts an object back at a place. In a list, it goes after the nearest of its old predecessors that is still there. */
export function returnTo(edit: ConflictEdit, handle: Handle, { state, parent }: Place): void {
  edit.place(handle, state);
  const link = placementOf(state).find(({ target }) => target === parentOf(state));
  if (link && parent) restoreOrder(edit, handle, link, parent);
}

/**
 * Moves an object, within the list at the other end of a link, to where it was in a `former` state of that list's
 * holder.
 */
export function restoreOrder(edit: ConflictEdit, handle: Handle, link: Link<Handle>, former: State): void {
  const end = otherEnd(handle, link);
  if (!end?.feature.many) return;
  const old = listOf(former, end.feature);
  const list = listOf(link.target.read(), end.feature);
  const place = indexOfValue(old, end.value);
  const from = indexOfValue(list, end.value);
  if (place < 0 || from < 0) return;
  const after = nearestPredecessor(old, place, list);
  edit.move(link.target, end.feature, from, after < from ? after + 1 : after);
}

/** Makes an object a root of a resource, or moves a node into the root folder. This is the last resort. */
export function makeRoot(edit: ConflictEdit, handle: Handle, resource: Handle | undefined): void {
  const state = handle.read();
  const values = state.values.slice();
  const isNode = state.class.isA(NODE_CLASS);
  if (!isNode && !(resource?.attached && resource.loaded)) return;
  values[state.class.slotOf(CONTAINER)] = isNode
    ? new Entry(NODES, (handle.view as Owner).objects.resolve(ROOT_ID))
    : undefined;
  values[state.class.slotOf(RESOURCE)] = isNode ? undefined : (singleOf(state, RESOURCE) ?? resource);
  edit.place(handle, { class: state.class, values });
}

export function resourceAmong(handles: Iterable<Handle>): Handle | undefined {
  return [...handles].find((handle) => handle.class === RESOURCE_CLASS);
}

function placementOf(state: State): Link<Handle>[] {
  return PLACEMENT.flatMap((feature) => linkOf<Handle>(feature, singleOf(state, feature)) ?? []);
}

function placeAmong(handle: Handle, stateOf: (handle: Handle) => State | undefined): Place | undefined {
  const above = (each: Handle): Handle | undefined => {
    const state = stateOf(each);
    return state && (parentOf(state) as Handle | undefined);
  };
  const state = stateOf(handle);
  const parent = above(handle);
  const resource = [...handle.lineage(above)].find((each) => stateOf(each)?.class === RESOURCE_CLASS);
  return state && { state, parent: parent && stateOf(parent), resource };
}
