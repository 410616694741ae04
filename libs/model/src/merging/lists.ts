/**
 * The three-way merge of a list (MERGE-5), used for concurrent commits, branches and files. It compares the three
 * states instead of the edits that led to them, because a file has no edits and every kind of merge must give the same
 * result.
 *
 * Each side is aligned with the base. A longest common subsequence stays in place, the other values that both have
 * count as moved, and the rest count as inserted or removed. Only the range in which a side differs is examined, so two
 * appends cost the same in a long list as in a short one.
 */
import type { Delta } from "../changes/change.js";
import { asList } from "../changes/diff.js";
import { commonEnds, type Ends } from "../changes/list-alignment.js";
import { normalSlot } from "../core/revision.js";
import { Sequence } from "../core/sequence.js";
import type { Feature } from "../core/types.js";
import { Entry, sameValue, type Slot, type Value } from "../core/value.js";
import { isUniqueIn, memberOf, Tally, withEntriesAsIn } from "./members.js";
import { findReplacements } from "./replacements.js";
import { align, gapsOf, INSERTED, type Alignment } from "./traces.js";

/** A single-valued member of a feature map that both sides changed. Undefined means unset. */
export interface MemberWrites {
  readonly member: Feature;
  readonly earlier: Value | undefined;
  readonly later: Value | undefined;
}

export interface MergedList {
  /**
   * The merged list. It has the later value of each of `writes`, and those `contested` entries that the later side has.
   */
  readonly slot: Slot;
  readonly writes: readonly MemberWrites[];
  /**
   * The references that one side has in place of URIs that the other side removed, and the URIs that cannot be traced.
   */
  readonly contested: readonly Value[];
  /** The ends that are the same in the base, in both sides and in the result. */
  readonly ends: Ends;
}

export interface ListMergeOptions {
  /** The ends that the caller knows both sides left unchanged. This saves time, and does not affect the result. */
  readonly untouched?: Ends;
  /**
   * Whether the sides' entries have one origin. A value that both add then counts once, even if the list allows
   * repeats.
   */
  readonly sharedOrigin?: boolean;
  /**
   * The deltas of each side's commits to this list, oldest first. They are used only to tell which URI became which
   * reference.
   */
  readonly commits?: Readonly<Partial<Record<"earlier" | "later", readonly Delta[]>>>;
}

type Slots = Readonly<Record<"base" | "earlier" | "later", Slot>>;

/** The range that either side changed, as the base has it and as each side has it. */
interface Stretch {
  readonly ends: Ends;
  readonly old: readonly Value[];
  readonly earlier: Alignment;
  readonly later: Alignment;
}

export function mergeLists(
  feature: Feature,
  slots: Slots,
  { untouched, sharedOrigin = false, commits }: ListMergeOptions = {},
): MergedList {
  const stretch = stretchOf(slots, untouched);
  const { ends } = stretch;
  const { values: replaced, contested } = findReplacements(feature, stretch, {
    earlier: { slot: slots.earlier, deltas: commits?.earlier ?? [] },
    later: { slot: slots.later, deltas: commits?.later ?? [] },
  });
  const { old, earlier, later } = replaced.size > 0 ? withReplacements(stretch, replaced) : stretch;

  const writes = feature.kind === "entry" ? memberWrites(feature, old, earlier.values, later.values) : [];
  const overwritten = new Set(writes.filter((x) => !sameValue(x.earlier, x.later)).map(({ member }) => member));
  const added = new Tally(earlier.values.filter((_, index) => earlier.origins[index] === INSERTED));
  const values = combine(old, earlier, later, {
    earlier: (value) => !overwritten.has((value as Entry | null)?.feature as Feature),
    later: (value) => !((sharedOrigin || isUniqueIn(feature, value)) && added.take(value)),
  });
  if (feature.kind === "entry") orderMembers(feature, values, [old, earlier.values, later.values]);

  const list = withEntriesAsIn(
    asList(slots.later),
    asList(slots.base).splice(ends.head, old.length, values),
    contested,
  );
  const unsets = [slots.earlier, slots.later].filter((slot) => slot === undefined).length;
  const isUnset = list.length === 0 && unsets >= (slots.base === undefined ? 2 : 1);
  return { slot: isUnset ? undefined : normalSlot(feature, list), writes, contested, ends };
}

/** Rewrites the range as if the base and both sides had always had the replacement values. */
function withReplacements(stretch: Stretch, replaced: ReadonlyMap<number, Value>): Stretch {
  const old = stretch.old.map((value, origin) => replaced.get(origin) ?? value);
  const alignSide = ({ values, origins }: Alignment, other?: Alignment): Alignment => {
    const now = values.map((value, place) => replaced.get(origins[place] as number) ?? value);
    return align(old, now, commonEnds(Sequence.of(old), Sequence.of(now)), other);
  };
  const earlier = alignSide(stretch.earlier, alignSide(stretch.later));
  const later = alignSide(stretch.later, alignSide(stretch.earlier));
  return { ends: stretch.ends, old, earlier, later };
}

function stretchOf(slots: Slots, untouched?: Ends): Stretch {
  const base = asList(slots.base);
  const lists = [asList(slots.earlier), asList(slots.later)];
  const sideEnds = lists.map((list) => commonEnds(base, list, untouched));
  const head = Math.min(...sideEnds.map((ends) => ends.head));
  const tail = Math.min(...sideEnds.map((ends) => ends.tail));
  const middleOf = (list: Sequence<Value>): Value[] => list.slice(head, list.length - tail);
  const old = middleOf(base);
  const alignSide = (side: number, other?: Alignment): Alignment => {
    const ends = sideEnds[side] as Ends;
    const now = middleOf(lists[side] as Sequence<Value>);
    return align(old, now, { head: ends.head - head, tail: ends.tail - tail }, other);
  };
  return { ends: { head, tail }, old, earlier: alignSide(0, alignSide(1)), later: alignSide(1, alignSide(0)) };
}

/**
 * Builds the merged range, one gap between base entries at a time. Each gap gets the earlier side's entries, and then
 * the later side's.
 */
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
      // A move does not bring back what the other side removed. If both sides move an entry, the later move wins.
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

/**
 * Sorts each member's entries, within the positions that they occupy, into the order of that member's own merge. A side
 * that only moves an entry past another member's entry has reordered neither member, and must not undo the other side's
 * reordering.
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
    for (const [index, place] of places.entries()) merged[place] = new Entry(member, ordered[index] as Value);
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
