/** Reads and writes a feature wherever its values are kept: in a slot, a feature map, `$container` or the handle. */
import {
  commonEnds,
  CONTAINER,
  Entry,
  ExternalReference,
  listOf,
  normalSlot,
  Sequence,
  singleOf,
  type Class,
  type Feature,
  type Slot,
  type Value,
} from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { Edit, requireWritable } from "./edit.js";
import type { Handle } from "./handle.js";
import { storedValue } from "./stored-values.js";

export function requireFeature(type: Class, name: string): Feature {
  const feature = type.feature(name);
  if (feature) return feature;
  const names = type.features.map((known) => known.name).join(", ");
  throw new OrreryError("INVALID_ARGUMENT", `${type.name} has no feature "${name}". It has: ${names}.`);
}

/** Returns a feature's value or list, or undefined if the feature is not set. */
export function slotOf(handle: Handle, feature: Feature): Slot {
  const state = handle.read();
  if (feature.container) {
    const container = singleOf(state, CONTAINER) as Entry | undefined;
    if (container && container.feature === feature.opposite) return container.value;
  }
  if (feature.stored) return state.values[state.class.slotOf(feature)];
  if (!feature.group) return handle.transientValues?.get(feature);
  const entries = listOf(state, feature.group).toArray() as Entry[];
  const values =
    feature.kind === "entry"
      ? entries.filter((entry) => entry.feature.descriptor.group === feature.name)
      : entries.filter((entry) => entry.feature === feature).map((entry) => entry.value);
  return feature.many && values.length > 0 ? Sequence.of<Value>(values) : values[0];
}

export function valuesOf(handle: Handle, feature: Feature): Sequence<Value> {
  return (slotOf(handle, feature) as Sequence<Value> | undefined) ?? Sequence.EMPTY;
}

export function setFeature(handle: Handle, feature: Feature, given: unknown): void {
  const type = requireWritable(handle).class;
  if (given === undefined) return unsetFeature(handle, feature);
  if (!feature.many) return setValue(handle, feature, storedValue(handle, feature, given));
  if (!Array.isArray(given)) {
    throw new OrreryError(
      "INVALID_ARGUMENT",
      `${type.name}.${feature.name} is a list. Assign an array, or push to it.`,
    );
  }
  const values = Array.from(given, (item) => storedValue(handle, feature, item));
  spliceValues(handle, feature, 0, valuesOf(handle, feature).length, values);
}

export function unsetFeature(handle: Handle, feature: Feature): void {
  requireWritable(handle);
  if (!feature.many) return setValue(handle, feature, undefined);
  if (feature.stored) new Edit().unsetList(handle, feature);
  else spliceValues(handle, feature, 0, valuesOf(handle, feature).length, []);
}

function setValue(handle: Handle, feature: Feature, value: Value | undefined): void {
  const before = slotOf(handle, feature);
  if (feature.container && !(value instanceof ExternalReference)) {
    if (before instanceof ExternalReference) new Edit().set(handle, feature, undefined);
    else if (!value && before === undefined) return;
    new Edit().set(handle, CONTAINER, value ? new Entry(feature.opposite as Feature, value) : undefined);
  } else if (feature.stored) new Edit().set(handle, feature, value);
  else if (feature.group) {
    const values = normalSlot(feature, value) === undefined ? [] : [value as Value];
    spliceValues(handle, feature, 0, before === undefined ? 0 : 1, values);
  } else setTransient(handle, feature, value);
}

function setTransient(handle: Handle, feature: Feature, slot: Slot): void {
  handle.transientValues ??= new Map();
  handle.transientValues.set(feature, normalSlot(feature, slot));
}

export function spliceValues(handle: Handle, feature: Feature, index: number, count: number, values: Value[]): void {
  if (feature.stored) return new Edit().splice(handle, feature, index, count, values);
  const state = requireWritable(handle);
  const { group } = feature;
  if (!group) return setTransient(handle, feature, valuesOf(handle, feature).splice(index, count, values));
  const entries = listOf(state, group).toArray() as Entry[];
  const places = placesIn(entries, feature);
  const added = values.map((value) => (value instanceof Entry ? value : new Entry(feature, value)));
  const old = places.slice(index, index + count).map((place) => entries[place] as Entry);
  const { head, tail } = commonEnds(Sequence.of<Value>(old), Sequence.of<Value>(added));
  // New values take the positions of those that they replace, so the entries of other members do not move.
  const vacated = places.slice(index + head, index + count - tail);
  const arriving = added.slice(head, added.length - tail);
  const last = vacated.length - 1;
  const replacements = new Map(vacated.map((place, at) => [place, arriving.slice(at, at < last ? at + 1 : undefined)]));
  const at = places[index + head] ?? entries.length;
  const next =
    vacated.length > 0
      ? entries.flatMap((entry, place) => replacements.get(place) ?? [entry])
      : [...entries.slice(0, at), ...arriving, ...entries.slice(at)];
  new Edit().splice(handle, group, 0, entries.length, next);
}

export function moveValue(handle: Handle, feature: Feature, from: number, to: number): void {
  const { stored, group } = feature;
  if (stored) return new Edit().move(handle, feature, from, to);
  if (group) {
    const places = placesIn(listOf(handle.read(), group).toArray() as Entry[], feature);
    return new Edit().move(handle, group, places[from] as number, places[to] as number);
  }
  const list = valuesOf(handle, feature);
  const moved = list.splice(from, 1).splice(to, 0, list.slice(from, from + 1));
  spliceValues(handle, feature, 0, list.length, moved.toArray());
}

/** Returns the indexes of a member's entries in its feature map. */
function placesIn(entries: readonly Entry[], feature: Feature): number[] {
  const isOwn = ({ feature: member }: Entry): boolean => member === feature || member.descriptor.group === feature.name;
  return entries.flatMap((entry, place) => (isOwn(entry) ? [place] : []));
}
