/** The rules of a list, and of the features that keep their values in a feature map: its members. */
import type { Delta } from "../changes/change.js";
import { isOneWay, linkOf, storedAs, type Link } from "../changes/links.js";
import { listOf, singleOf, type State } from "../core/revision.js";
import { Sequence } from "../core/sequence.js";
import type { Feature } from "../core/types.js";
import { Entry, indexOfValue, sameValue, valueKey, type ObjectHandle, type Slot, type Value } from "../core/value.js";

/** The member that an entry of a feature map belongs to. Undefined for a value of any other list. */
export function memberOf(list: Feature, value: Value): Feature | undefined {
  return value instanceof Entry && value.feature.group === list ? value.feature : undefined;
}

/** Whether a list takes this value only once. */
export function isUniqueIn(list: Feature, value: Value): boolean {
  if (!(value instanceof Entry)) return list.unique;
  const member = memberOf(list, value);
  if (member && (member.unique || !member.many)) return true;
  const link = linkOf(list, value);
  return link !== undefined && !isOneWay(link);
}

/** Whether a delta gives a feature other values, in its own slot or in its feature map. */
export function isWriteOf(delta: Delta, feature: Feature): boolean {
  if (delta.feature !== feature.group) return delta.feature === feature;
  const edits = delta.edits?.filter(({ kind }) => kind !== "move") ?? [];
  return edits.some(({ values }) => values.some((entry) => (entry as Entry).feature === feature));
}

/** The most values that a feature takes. */
export function boundOf({ many, descriptor }: Feature): number {
  if (!many) return 1;
  return descriptor.upperBound > 0 ? descriptor.upperBound : Infinity;
}

/** The features that have too many values in a list: the list's own, or members of a feature map. */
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

/** Whether a state holds one end of a link, or can take it with no other value having to go. */
export function hasRoomFor(state: State, end: Link<unknown>): boolean {
  const { feature, value } = end;
  if (!feature.many) return holdsValue(state, end) || (singleOf(state, feature) ?? null) === null;
  if (boundOf(feature) === Infinity && boundOf(end.reference) === Infinity) return true;
  return holdsValue(state, end) || overfilled(feature, listOf(state, feature).splice(0, 0, [value])).length === 0;
}

/** What a state has for a feature, in the form of a slot even if the feature is a member. */
export function slotIn(state: State, feature: Feature): Slot {
  if (!feature.group) return state.values[state.class.slotOf(feature)];
  const entries = listOf(state, feature.group).toArray() as Entry[];
  const values = entries.filter((entry) => entry.feature === feature).map(({ value }) => value);
  return feature.many && values.length > 0 ? Sequence.of(values) : values[0];
}

/** The link that a single-valued reference holds, in its own slot or in its feature map. */
export function singleLinkOf<T extends string | ObjectHandle = string>(
  state: State,
  reference: Feature,
): Link<T> | undefined {
  const target = slotIn(state, reference) as Value | undefined;
  if (target === undefined) return undefined;
  const { feature, value } = storedAs(reference, target);
  return linkOf<T>(feature, value);
}

/** A feature map in which a single-valued member has another value, or none. The entry keeps its place. */
export function withMember(map: Sequence<Value>, member: Feature, value: Value | undefined): Sequence<Value> {
  const entries = value === undefined ? [] : [new Entry(member, value)];
  const index = map.findIndex((entry) => (entry as Entry).feature === member);
  return index < 0 ? map.splice(map.length, 0, entries) : map.splice(index, 1, entries);
}

/** The list without the values of `feature`, which is its own or a member, that `model` lacks. */
export function withoutAdditions(list: Sequence<Value>, feature: Feature, model: Sequence<Value>): Sequence<Value> {
  const available = new Tally(model);
  const isOther = (value: Value): boolean => feature.group !== undefined && (value as Entry).feature !== feature;
  return Sequence.of(list.toArray().filter((value) => isOther(value) || available.take(value)));
}

/**
 * The list with those of `entries` that `model` has, and without the others. One that comes back goes after the nearest
 * of its predecessors that the list has.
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

/** The index in `list` of the last entry that `model` has before a place. It is -1 if the list has none of them. */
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

  /** Uses up one occurrence of a value. False if none is left. */
  take(value: Value): boolean {
    const count = this.counts.get(valueKey(value)) ?? 0;
    if (count > 0) this.counts.set(valueKey(value), count - 1);
    return count > 0;
  }
}
