/** Finds the entries that two states of a list have in common, in the same order. */
import type { Sequence } from "../core/sequence.js";
import { sameValue, valueKey, type Value } from "../core/value.js";

/** If there are more pairs of equal entries than this, each entry is compared only with its likeliest counterparts. */
const MAX_PAIRS = 1_000_000;

/** The numbers of unchanged entries at the start and at the end of a list. */
export interface Ends {
  readonly head: number;
  readonly tail: number;
}

/** The index of an entry before a change, and its index afterwards. */
export type Pair = readonly [number, number];

/** Measures the longest common prefix, and then the longest common suffix. The `known` ends are not compared again. */
export function commonEnds(before: Sequence<Value>, after: Sequence<Value>, known: Ends = { head: 0, tail: 0 }): Ends {
  const shortest = Math.min(before.length, after.length);
  let head = Math.min(known.head, shortest);
  while (head < shortest && sameValue(before.get(head), after.get(head))) head++;
  let tail = Math.min(known.tail, shortest - head);
  const fromEnd = (list: Sequence<Value>): Value | undefined => list.get(list.length - tail - 1);
  while (head + tail < shortest && sameValue(fromEnd(before), fromEnd(after))) tail++;
  return { head, tail };
}

interface Chain {
  readonly pair: Pair;
  readonly score: number;
  readonly previous: Chain | undefined;
}

/**
 * Returns a longest common subsequence, found as a longest increasing chain among the pairs of equal entries. Ties go
 * to the chain whose pairs have the highest `preference`, a number between 0 and 1, and then to the chain that ends
 * first.
 */
export function commonEntries(
  old: readonly Value[],
  now: readonly Value[],
  preference: (before: number, after: number) => number = () => 0,
): Pair[] {
  // This Fenwick tree over the indexes of `now` gives the best chain that ends before an index.
  const tree = new Array<Chain | undefined>(now.length + 1).fill(undefined);
  const bestBefore = (index: number): Chain | undefined => {
    let best: Chain | undefined;
    for (let node = index; node > 0; node -= node & -node) best = better(best, tree[node]);
    return best;
  };
  counterparts(old, now).forEach((falling, before) => {
    for (const after of falling) {
      const previous = bestBefore(after);
      // All preferences together count for less than one more pair.
      const score = (previous?.score ?? 0) + old.length + 1 + preference(before, after);
      const chain: Chain = { pair: [before, after], score, previous };
      for (let node = after + 1; node <= now.length; node += node & -node) tree[node] = better(tree[node], chain);
    }
  });
  const pairs: Pair[] = [];
  for (let chain = bestBefore(now.length); chain; chain = chain.previous) pairs.push(chain.pair);
  return pairs.reverse();
}

function better(known: Chain | undefined, other: Chain | undefined): Chain | undefined {
  if (!known || !other) return known ?? other;
  if (known.score === other.score) return other.pair[1] < known.pair[1] ? other : known;
  return other.score > known.score ? other : known;
}

/** Returns, for each old entry, the indexes of the equal new entries that are worth trying, in descending order. */
function counterparts(old: readonly Value[], now: readonly Value[]): number[][] {
  const places = new Map<unknown, number[]>();
  for (let index = now.length - 1; index >= 0; index--) {
    const key = valueKey(now[index] as Value);
    const indexes = places.get(key);
    if (indexes) indexes.push(index);
    else places.set(key, [index]);
  }
  const matches = old.map((value) => places.get(valueKey(value)) ?? []);
  if (matches.reduce((pairs, { length }) => pairs + length, 0) <= MAX_PAIRS) return matches;
  // Pair the nth occurrence of a value with its nth occurrence in the other list, or with an equal entry at the same
  // distance from the start or the end.
  return matches.map((falling, index) => {
    const level = [index, index + now.length - old.length].filter((place) => sameValue(now[place], old[index]));
    return [...new Set([...falling.splice(-1), ...level])].sort((a, b) => b - a);
  });
}
