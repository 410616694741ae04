/** The rules for lists, and for members, which are the features that store their values in a feature map. */
import type { Delta } from "../changes/change.js";
import { isOneWay, linkOf, storedAs, type Link } from "../changes/links.js";
import { listOf, singleOf, type State } from "../core/revision.js";
import { Sequence } from "../core/sequence.js";
import type { Feature } from "../core/types.js";
import { Entry, indexOfValue, sameValue, valueKey, type ObjectHandle, type Slot, type Value } from "../core/value.js";

/** Returns the member that an entry of a feature map belongs to, or undefined for a value of any other list. */
export function memberOf(list: Feature, value: Value): Feature | undefined {
  return value instanceof Entry && value.feature.group === list ? value.feature : undefined;
}

/** Whether a list may hold this value only once. */
export function isUniqueIn(list: Feature, value: Value): boolean {
  if (!(value instanceof Entry)) return list.unique;
  const member = memberOf(list, value);
  if (member && (member.unique || !member.many)) return true;
  const link = linkOf(list, value);
  return link !== undefined && !isOneWay(link);
}

/** Whether a delta changes a feature's values, in its own slot or in its feature map. */
export function isWriteOf(delta: Delta, feature: Feature): boolean {
  if (delta.feature !== feature.group) return delta.feature === feature;
  const edits = delta.edits?.filter(({ kind }) => kind !== "move") ?? [];
  return edits.some(({ values }) => values.some((entry) => (entry as Entry).feature === feature));
}

/** Returns the largest number of values that a feature can hold. */
export function boundOf({ many, descriptor }: Feature): number {
  if (!many) return 1;
  return descriptor.upperBound > 0 ? descriptor.upperBound : Infinity;
}

/** Returns the features that have too many values in a list: the list's own feature, or members of a feature map. */
export function overfilled(feature: Feature, list: Sequence<Value>): Feature[] {
  const counts = new Map([[feature, list.length]]);
  for (const value of feature.kind === "entry" ? list : []) {
    const member = memberOf(feature, value);
    if (member) counts.set(member, (counts.get(member) ?? 0) + 1);
  }
  return [...counts].flatMap(([counted, count]) => (count > boundOf(counted) ? [counted] : []));
}

export function holdsValue(
  state: State | undefined,
  { feature, value }: Pick<Link<unknown>, "feature" | "value">,
): boolean {
  if (!state) return false;
  return feature.many ? indexOfValue(listOf(state, feature), value) >= 0 : sameValue(singleOf(state, feature), value);
}

/** Whether a state holds one end of a link, or can add it without displacing another value. */
export function hasRoomFor(state: State, end: Link<unknown>): boolean {
  const { feature, value } = end;
  if (!feature.many) return holdsValue(state, end) || (singleOf(state, feature) ?? null) === null;
  if (boundOf(feature) === Infinity && boundOf(end.reference) === Infinity) return true;
  return holdsValue(state, end) || overfilled(feature, listOf(state, feature).splice(0, 0, [value])).length === 0;
}

/** Returns a feature's values in the form of a slot, even if the feature is a member of a feature map. */
export function slotIn(state: State, feature: Feature): Slot {
  if (!feature.group) return state.values[state.class.slotOf(feature)];
  const entries = listOf(state, feature.group).toArray() as Entry[];
  const values = entries.filter((entry) => entry.feature === feature).map(({ value }) => value);
  return feature.many && values.length > 0 ? Sequence.of(values) : values[0];
}

/** Returns the link that a single-valued reference holds, in its own slot or in its feature map. */
export function singleLinkOf<T extends string | ObjectHandle = string>(
  state: State,
  reference: Feature,
): Link<T> | undefined {
  const target = slotIn(state, reference) as Value | undefined;
  if (target === undefined) return undefined;
  const { feature, value } = storedAs(reference, target);
  return linkOf<T>(feature, value);
}

/** Returns a feature map in which a single-valued member has another value, or none. The entry keeps its position. */
export function withMember(map: Sequence<Value>, member: Feature, value: Value | undefined): Sequence<Value> {
  const entries = value === undefined ? [] : [new Entry(member, value)];
  const index = map.findIndex((entry) => (entry as Entry).feature === member);
  return index < 0 ? map.splice(map.length, 0, entries) : map.splice(index, 1, entries);
}

/**
 * Returns the list without those values of `feature` that `model` lacks. `feature` is the list's own feature or a
 * member.
 */
export function withoutAdditions(list: Sequence<Value>, feature: Feature, model: Sequence<Value>): Sequence<Value> {
  const available = new Tally(model);
  const isOther = (value: Value): boolean => feature.group !== undefined && (value as Entry).feature !== feature;
  return Sequence.of(list.toArray().filter((value) => isOther(value) || available.take(value)));
}

/**
 * Adds or removes each of `entries` so that the list agrees with `model` about it. An added entry goes after its
 * nearest predecessor that the list has.
 */
export function withEntriesAsIn(
  model: Sequence<Value>,
  list: Sequence<Value>,
  entries: readonly Value[],
): Sequence<Value> {
  for (const entry of entries) {
    const place = indexOfValue(model, entry);
    if (place < 0) {
      while (indexOfValue(list, entry) >= 0) list = list.splice(indexOfValue(list, entry), 1);
    } else if (indexOfValue(list, entry) < 0) {
      list = list.splice(nearestPredecessor(model, place, list) + 1, 0, [entry]);
    }
  }
  return list;
}

/**
 * Returns the index in `list` of the nearest entry that precedes `place` in `model`, or -1 if the list has none of
 * them.
 */
export function nearestPredecessor(model: Sequence<Value>, place: number, list: Sequence<Value>): number {
  let found = -1;
  for (let before = place - 1; before >= 0 && found < 0; before--)
    found = indexOfValue(list, model.get(before) as Value);
  return found;
}

/** A multiset of values. */
export class Tally {
  private readonly counts = new Map<unknown, number>();

  constructor(values: Iterable<Value>) {
    for (const value of values) this.counts.set(valueKey(value), (this.counts.get(valueKey(value)) ?? 0) + 1);
  }

  /** Removes one occurrence of a value. Returns false if none is left. */
  take(value: Value): boolean {
    const count = this.counts.get(valueKey(value)) ?? 0;
    if (count > 0) this.counts.set(valueKey(value), count - 1);
    return count > 0;
  }
}
