/**
 * Converts a view's objects to another version of the metamodel (META-5). Features and classes are matched by number.
 */
import {
  Draft,
  keptDefaults,
  reshape,
  reshapeValue,
  withKeptDefaults,
  type Delta,
  type Feature,
  type Metamodel,
  type State,
  type Value,
} from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { ConflictRecord, Handle } from "../../objects/handle.js";
import { reveal } from "../../objects/instance.js";
import { relinkLists } from "../../objects/list.js";
import { noteSuccessor } from "../../objects/unknown-features.js";
import type { EditableView } from "./editable-view.js";
import { draftOf, type LocalState } from "./local-state.js";

/**
 * Converts a view to the metamodel of a point, or of its uncommitted merge. It does nothing if the view already has it.
 */
export function reshapeView(view: EditableView, point: pb.Point): void {
  const before = view.metamodel;
  view.followMetamodel(point, view.edits.merge?.metamodel);
  const { metamodel } = view;
  if (metamodel === before) return;
  for (const { number } of before.packages.flatMap(({ classes }) => classes)) {
    const type = before.class(number);
    const successor = metamodel.class(number);
    if (type && successor && successor !== type) noteSuccessor(type, successor);
  }
  for (const handle of view.objects.all) reshapeHandle(handle, metamodel);
  for (const { states } of view.edits.savepoints) for (const state of states.values()) reshapeLocal(state, metamodel);
  for (const deleted of view.edits.revived.values()) deleted.base &&= reshaped(deleted.base, metamodel);
}

/** Gives new objects the old defaults that the commit at a position has kept (META-9). Call it after `reshapeView`. */
export function keepDefaults(view: EditableView, position: number): void {
  const { session, timeline } = view;
  const { merge, savepoints } = view.edits;
  const locals = [...view.objects.touched, ...savepoints.flatMap(({ states }) => [...states.values()])];
  const created = locals.filter(({ base, draft }) => draft && !base);
  if (created.length === 0) return;
  const bases = [timeline.pointBefore(position), ...(merge?.source ? [merge.source] : [])];
  const kept = keptDefaults(session.packages, session.branches, bases, timeline.point, view.metamodel);
  if (!kept) return;
  for (const local of created) {
    const draft = local.draft as Draft;
    const creation = { id: "", kind: "create" as const, class: draft.class, version: 0, deltas: draft.deltas() };
    local.draft = draftOf(draft.base, withKeptDefaults(creation, kept).deltas) ?? draft;
  }
}

/**
 * Converts a state to a metamodel. Its values stay as they are if the metamodel has the same class, or no such class.
 */
export function reshaped<T extends State>(state: T, metamodel: Metamodel): T {
  if (metamodel.class(state.class.number) === state.class) return state;
  return { ...state, ...reshape(state, metamodel) };
}

function reshapeHandle(handle: Handle, metamodel: Metamodel): void {
  const before = handle.class;
  reshapeLocal(handle, metamodel);
  const type = handle.class;
  if (!type || type === before) return;
  const successor = ({ number }: Feature): Feature | undefined => type.features.find((x) => x.number === number);
  reveal(handle);
  relinkLists(handle, successor);
  const transient = [...(handle.transientValues ?? [])];
  handle.transientValues &&= new Map(transient.map(([feature, slot]) => [successor(feature) ?? feature, slot]));
}

function reshapeLocal(local: LocalState, metamodel: Metamodel): void {
  const { base, draft, conflicts } = local;
  local.base = base && reshaped(base, metamodel);
  local.conflicts = conflicts?.map((conflict) => reshapeConflict(conflict, metamodel));
  if (!draft) return;
  const start = draft.base === base ? (local.base as State) : reshaped(draft.base, metamodel);
  if (start.class === draft.class) return;
  const deltas = draft.deltas().flatMap((delta) => reshapeDelta(delta, metamodel) ?? []);
  local.draft =
    draftOf(
      start,
      deltas.filter(({ feature }) => start.class.slotOf(feature) >= 0),
    ) ?? new Draft(start);
}

function reshapeDelta(delta: Delta, metamodel: Metamodel): Delta | undefined {
  const feature = metamodel.feature(delta.feature.number);
  if (!feature) return undefined;
  const convert = (value: Value): Value => reshapeValue(feature, value, metamodel);
  if (delta.edits)
    return { ...delta, feature, edits: delta.edits.map((x) => ({ ...x, values: x.values.map(convert) })) };
  const convertIfSet = (value: Value | undefined): Value | undefined =>
    value === undefined ? undefined : convert(value);
  return { feature, value: convertIfSet(delta.value), oldValue: convertIfSet(delta.oldValue) };
}

function reshapeConflict(conflict: ConflictRecord, metamodel: Metamodel): ConflictRecord {
  const { feature, base, mine, link } = conflict;
  const here = (old: Feature): Feature => metamodel.feature(old.number) ?? old;
  return {
    ...conflict,
    feature: feature && here(feature),
    base: base && reshaped(base, metamodel),
    mine: mine && reshaped(mine, metamodel),
    link: link && {
      ...link,
      feature: here(link.feature),
      reference: here(link.reference),
      value: reshapeValue(here(link.feature), link.value, metamodel),
    },
  };
}
