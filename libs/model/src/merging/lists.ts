/**
 * The three-way merge of a list (MERGE-5), for concurrent commits, branches and files alike.
 *
 * It reads the three states and never the edits that led to them, since a file has no edits to show and every way must
 * give the same result. Each side is aligned with the base: a longest common subsequence stays in place, the other
 * values that both have were moved, and the rest were inserted or removed. Only the stretch in which a side differs is
 * looked at, so two appends to a long list cost what two appends to a short one do.
 */
import { asList } from "../diff.js";
import { commonEnds, commonEntries, type Ends } from "../list-alignment.js";
import { normalSlot } from "../revision.js";
import { Sequence } from "../sequence.js";
import type { Feature } from "../types.js";
import { Entry, sameValue, valueKey, type Slot, type Value } from "../value.js";
import { isUniqueIn, memberOf, Tally } from "./members.js";

/** A single-valued member of a feature map that both sides changed. Undefined stands for unset. */
export interface MemberWrites {
  readonly member: Feature;
  readonly earlier: Value | undefined;
  readonly later: Value | undefined;
}

export interface MergedList {
  /** It has the later value of each of `writes`. */
  readonly slot: Slot;
  readonly writes: readonly MemberWrites[];
  /** What is the same in the base, in both sides and in the result. */
  readonly ends: Ends;
}

export interface ListMergeOptions {
  /** What the caller knows both sides to have left alone. It saves time, and does not change the result. */
  readonly untouched?: Ends;
  /** The sides' entries have one origin, so what both add counts once even where a value may be repeated. */
  readonly sharedOrigin?: boolean;
}

const INSERTED = -1;

/** One side's stretch of the list, traced to the base's. */
interface Alignment {
  readonly values: readonly Value[];
  /** For each value, the index that it had in the base, or INSERTED. */
  readonly origins: readonly number[];
  /** The base's entries that it still has, and those of them that it has not moved. */
  readonly kept: ReadonlySet<number>;
  readonly inPlace: ReadonlySet<number>;
}

export function mergeLists(
  feature: Feature,
  slots: { readonly base: Slot; readonly earlier: Slot; readonly later: Slot },
  { untouched, sharedOrigin = false }: ListMergeOptions = {},
): MergedList {
  const base = asList(slots.base);
  const lists = [asList(slots.earlier), asList(slots.later)];
  const sideEnds = lists.map((list) => commonEnds(base, list, untouched));
  const head = Math.min(...sideEnds.map((ends) => ends.head));
  const tail = Math.min(...sideEnds.map((ends) => ends.tail));
  const stretchOf = (list: Sequence<Value>): Value[] => list.slice(head, list.length - tail);
  const old = stretchOf(base);
  const alignSide = (side: number, other?: Alignment): Alignment => {
    const ends = sideEnds[side] as Ends;
    const now = stretchOf(lists[side] as Sequence<Value>);
    return align(old, now, { head: ends.head - head, tail: ends.tail - tail }, other);
  };
  const earlier = alignSide(0, alignSide(1));
  const later = alignSide(1, alignSide(0));

  const writes = feature.kind === "entry" ? memberWrites(feature, old, earlier.values, later.values) : [];
  const overwritten = new Set(writes.filter((x) => !sameValue(x.earlier, x.later)).map(({ member }) => member));
  const added = new Tally(earlier.values.filter((_, index) => earlier.origins[index] === INSERTED));
  const values = combine(old, earlier, later, {
    earlier: (value) => !overwritten.has((value as Entry | null)?.feature as Feature),
    later: (value) => !((sharedOrigin || isUniqueIn(feature, value)) && added.take(value)),
  });
  if (feature.kind === "entry") orderMembers(feature, values, [old, earlier.values, later.values]);

  const list = base.splice(head, old.length, values);
  const unsets = [slots.earlier, slots.later].filter((slot) => slot === undefined).length;
  const isUnset = list.length === 0 && unsets >= (slots.base === undefined ? 2 : 1);
  return { slot: isUnset ? undefined : normalSlot(feature, list), writes, ends: { head, tail } };
}

/**
 * States can be ambiguous: of two neighbours that changed places, either may have moved. The alignment then keeps the
 * entries that are at their old index, and those that the `other` side disturbed least, so that two reorderings of one
 * stretch are taken for two moves of one entry.
 */
function align(old: readonly Value[], now: readonly Value[], { head, tail }: Ends, other?: Alignment): Alignment {
  const origins = new Array<number>(now.length).fill(INSERTED);
  for (let index = 0; index < head; index++) origins[index] = index;
  for (let back = 1; back <= tail; back++) origins[now.length - back] = old.length - back;
  const shifts = other && shiftsOf(other);
  const preference = (before: number, after: number): number => {
    const shift = shifts?.get(head + before) ?? Infinity;
    return (before === after ? 0.5 : 0) + 2 ** -(2 + Math.min(shift, 8));
  };
  const middleOf = (values: readonly Value[]): Value[] => values.slice(head, values.length - tail);
  for (const [before, after] of commonEntries(middleOf(old), middleOf(now), preference)) {
    origins[head + after] = head + before;
  }
  const inPlace = new Set(origins.filter((origin) => origin !== INSERTED));

  const departed = new Map<unknown, number[]>();
  for (let index = old.length - 1; index >= 0; index--) {
    if (inPlace.has(index)) continue;
    const key = valueKey(old[index] as Value);
    if (departed.get(key)?.push(index) === undefined) departed.set(key, [index]);
  }
  now.forEach((value, index) => {
    if (origins[index] === INSERTED) origins[index] = departed.get(valueKey(value))?.pop() ?? INSERTED;
  });
  return { values: now, origins, kept: new Set(origins), inPlace };
}

/** For each entry of the base that a side has kept, by how many places it has shifted among those. */
function shiftsOf({ origins }: Alignment): Map<number, number> {
  const order = origins.filter((origin) => origin !== INSERTED);
  const ranks = new Map(order.toSorted((a, b) => a - b).map((origin, rank) => [origin, rank]));
  return new Map(order.map((origin, rank) => [origin, Math.abs(rank - (ranks.get(origin) as number))]));
}

/** Goes through the base's gaps. Into each goes what the earlier side put there, and then what the later side did. */
function combine(
  old: readonly Value[],
  earlier: Alignment,
  later: Alignment,
  admits: Record<"earlier" | "later", (inserted: Value) => boolean>,
): Value[] {
  const merged: Value[] = [];
  const fill = (side: Alignment, places: readonly number[] = [], isEarlier: boolean): void => {
    for (const place of places) {
      const value = side.values[place] as Value;
      const origin = side.origins[place] as number;
      // A move does not bring back what the other side removed, and of two moves the later counts.
      const movable = isEarlier ? later.inPlace : earlier.kept;
      const admit = isEarlier ? admits.earlier : admits.later;
      if (origin === INSERTED ? admit(value) : movable.has(origin)) merged.push(value);
    }
  };
  const earlierGaps = gapsOf(earlier, old.length);
  const laterGaps = gapsOf(later, old.length);
  for (let gap = 0; gap <= old.length; gap++) {
    fill(earlier, earlierGaps.get(gap), true);
    fill(later, laterGaps.get(gap), false);
    if (earlier.inPlace.has(gap) && later.inPlace.has(gap)) merged.push(old[gap] as Value);
  }
  return merged;
}

/** The indexes of what a side inserted or moved, by the entry of the base that stayed in place after them. */
function gapsOf({ origins, inPlace }: Alignment, end: number): Map<number, number[]> {
  const gaps = new Map<number, number[]>();
  let placed: number[] = [];
  origins.forEach((origin, index) => {
    if (!inPlace.has(origin)) placed.push(index);
    else if (placed.length > 0) {
      gaps.set(origin, placed);
      placed = [];
    }
  });
  return gaps.set(end, placed);
}

/**
 * A side that only moves an entry past another member's has not reordered either member, and must not undo the other
 * side's reordering. So each member's entries are put, in their places, in the order of that member's own merge.
 */
function orderMembers(map: Feature, merged: Value[], stretches: readonly (readonly Value[])[]): void {
  for (const member of new Set(merged.map((entry) => memberOf(map, entry)))) {
    if (!member?.many || member.kind === "entry") continue;
    const isOwn = (entry: Value): entry is Entry => memberOf(map, entry) === member;
    const [base, earlier, later] = stretches.map((entries) => Sequence.of(entries.filter(isOwn).map((x) => x.value)));
    const ordered = asList(mergeLists(member, { base, earlier, later }).slot).toArray();
    const places = merged.flatMap((entry, place) => (isOwn(entry) ? place : []));
    const present = new Tally(merged.filter(isOwn).map(({ value }) => value));
    if (ordered.length !== places.length || !ordered.every((value) => present.take(value))) continue;
    places.forEach((place, index) => (merged[place] = new Entry(member, ordered[index] as Value)));
  }
}

function memberWrites(map: Feature, ...stretches: readonly (readonly Value[])[]): MemberWrites[] {
  const [base, earlier, later] = stretches.map((entries) => {
    const singles = entries.filter((entry) => memberOf(map, entry)?.many === false) as Entry[];
    return new Map(singles.map(({ feature, value }) => [feature, value]));
  }) as [Map<Feature, Value>, Map<Feature, Value>, Map<Feature, Value>];
  return [...new Set([...base.keys(), ...earlier.keys()])]
    .filter((member) => [earlier, later].every((side) => !sameValue(side.get(member), base.get(member))))
    .map((member) => ({ member, earlier: earlier.get(member), later: later.get(member) }));
}
