/** The changes between two states, where no edits say how one became the other. */
import { creationOf, wholeDeltas, type Change, type Delta } from "./change.js";
import { rebaseEdits, type ListEdit } from "./list-edits.js";
import type { Revision, State } from "./revision.js";
import { Sequence } from "./sequence.js";
import type { Feature } from "./types.js";
import { sameSlot, sameValue, valueKey, type Slot, type Value } from "./value.js";

/** Beyond this many pairs of equal entries, the nth of a value is only tried against its nth in the other list. */
const MAX_PAIRS = 1_000_000;

/** None if nothing differs. Two if the id has been given to an object of another class. */
export function changesBetween(before: Revision | undefined, after: Revision | undefined): Change[] {
  if (before && after && before.class.number === after.class.number) {
    const deltas = diffStates(before, after);
    return deltas.length > 0
      ? [{ id: after.id, kind: "update", class: after.class, version: after.version, deltas }]
      : [];
  }
  return [...(before ? [deletionOf(before)] : []), ...(after ? [creationOf(after)] : [])];
}

export function deletionOf(revision: Revision): Change {
  const { id, version } = revision;
  return { id, kind: "delete", class: revision.class, version, deltas: wholeDeltas(revision, "delete") };
}

export function diffStates(before: State, after: State): Delta[] {
  return before.class.slots.flatMap(
    (feature, slot) => diffSlots(feature, before.values[slot], after.values[slot]) ?? [],
  );
}

export function diffSlots(feature: Feature, before: Slot, after: Slot): Delta | undefined {
  if (sameSlot(before, after)) return undefined;
  if (!feature.many) return { feature, oldValue: before as Value | undefined, value: after as Value | undefined };
  const { unique, unsettable } = feature;
  const edits = diffLists(asList(before), asList(after), unique);
  return { feature, edits, unset: unsettable && after === undefined, wasUnset: unsettable && before === undefined };
}

export function asList(slot: Slot): Sequence<Value> {
  return (slot as Sequence<Value> | undefined) ?? Sequence.EMPTY;
}

/** Keeps a longest common subsequence in place. In a unique list, what else both have is moved. */
export function diffLists(before: Sequence<Value>, after: Sequence<Value>, unique: boolean): readonly ListEdit[] {
  const shortest = Math.min(before.length, after.length);
  let [head, tail] = [0, 0];
  while (head < shortest && sameValue(before.get(head), after.get(head))) head++;
  const fromEnd = (list: Sequence<Value>): Value | undefined => list.get(list.length - tail - 1);
  while (head + tail < shortest && sameValue(fromEnd(before), fromEnd(after))) tail++;
  const [old, now] = [before.slice(head, before.length - tail), after.slice(head, after.length - tail)];

  const removals: ListEdit[] = [];
  const insertions: ListEdit[] = [];
  let [from, to, kept] = [0, 0, 0];
  for (const [a, b] of [...commonEntries(old, now), [old.length, now.length] as const]) {
    if (a > from) removals.push({ kind: "remove", index: head + kept, values: old.slice(from, a), to: 0 });
    if (b > to) insertions.push({ kind: "insert", index: head + to, values: now.slice(to, b), to: 0 });
    [from, to, kept] = [a + 1, b + 1, kept + 1];
  }
  const edits = removals.concat(insertions);
  return unique && removals.length > 0 && insertions.length > 0 ? rebaseEdits(before, [], edits, true) : edits;
}

interface Chain {
  readonly pair: readonly [number, number];
  readonly previous: Chain | undefined;
}

/** Hunt and Szymanski: a longest common subsequence is a longest rising chain among the pairs of equal entries. */
function commonEntries(old: readonly Value[], now: readonly Value[]): (readonly [number, number])[] {
  const places = new Map<unknown, number[]>();
  for (let index = now.length - 1; index >= 0; index--) {
    const key = valueKey(now[index] as Value);
    if (places.get(key)?.push(index) === undefined) places.set(key, [index]);
  }
  const matches = old.map((value) => places.get(valueKey(value)) ?? []);
  const exact = matches.reduce((pairs, { length }) => pairs + length, 0) <= MAX_PAIRS;

  // For each length, the chain that ends earliest in `now`.
  const chains: Chain[] = [];
  matches.forEach((falling, a) => {
    for (const b of exact ? falling : falling.splice(-1)) {
      let [low, high] = [0, chains.length];
      while (low < high) {
        const middle = (low + high) >> 1;
        if ((chains[middle] as Chain).pair[1] < b) low = middle + 1;
        else high = middle;
      }
      if (chains[low]?.pair[1] !== b) chains[low] = { pair: [a, b], previous: chains[low - 1] };
    }
  });
  const pairs: (readonly [number, number])[] = [];
  for (let chain = chains.at(-1); chain; chain = chain.previous) pairs.push(chain.pair);
  return pairs.reverse();
}
