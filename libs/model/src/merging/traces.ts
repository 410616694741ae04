/** Traces the entries of one side's list to those of the base. */
import { commonEntries, type Ends } from "../changes/list-alignment.js";
import { valueKey, type Value } from "../core/value.js";

export const INSERTED = -1;

/** One side's range of the list, with each entry traced to the base. */
export interface Alignment {
  readonly values: readonly Value[];
  /** For each value, the index that it had in the base, or INSERTED. */
  readonly origins: readonly number[];
  /** The indexes of the base entries that the side still has. `inPlace` has those that it has not moved. */
  readonly kept: ReadonlySet<number>;
  readonly inPlace: ReadonlySet<number>;
}

/**
 * Aligns a side with the base. States can be ambiguous: if two neighbours swapped places, either may have moved. The
 * alignment then keeps the entries that are at their old index, and those that the `other` side shifted least. Two
 * reorderings of one range are thus treated as two moves of the same entry.
 */
export function align(
  old: readonly Value[],
  now: readonly Value[],
  { head, tail }: Ends,
  other?: Alignment,
): Alignment {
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
    const indexes = departed.get(key);
    if (indexes) indexes.push(index);
    else departed.set(key, [index]);
  }
  now.forEach((value, index) => {
    if (origins[index] === INSERTED) origins[index] = departed.get(valueKey(value))?.pop() ?? INSERTED;
  });
  return { values: now, origins, kept: new Set(origins), inPlace };
}

/** Returns, for each base entry that a side has kept, how many places it has shifted among the kept entries. */
function shiftsOf({ origins }: Alignment): Map<number, number> {
  const order = origins.filter((origin) => origin !== INSERTED);
  const ranks = new Map(order.toSorted((a, b) => a - b).map((origin, rank) => [origin, rank]));
  return new Map(order.map((origin, rank) => [origin, Math.abs(rank - (ranks.get(origin) as number))]));
}

/**
 * Returns the indexes of the entries that a side inserted or moved, grouped by the next base entry that stayed in
 * place.
 */
export function gapsOf({ origins, inPlace }: Alignment, end: number): Map<number, number[]> {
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
