/** Computes the changes between two states when the edits that led from one to the other are not known. */
import { creationOf, wholeDeltas, type Change, type Delta } from "./change.js";
import { commonEnds, commonEntries, type Ends } from "./list-alignment.js";
import { netEdits, recordsMoves, type ListEdit } from "./list-edits.js";
import type { Revision, State } from "../core/revision.js";
import { Sequence } from "../core/sequence.js";
import type { Feature } from "../core/types.js";
import { sameSlot, type Slot, type Value } from "../core/value.js";

export { commonEnds };

/** Returns no change if the revisions are equal, and two if the id has been reused for an object of another class. */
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

/** Returns undefined if the slots are equal. `known` gives the ends of two lists that need not be compared. */
export function diffSlots(feature: Feature, before: Slot, after: Slot, known?: Ends): Delta | undefined {
  if (!feature.many) {
    if (sameSlot(before, after)) return undefined;
    return { feature, oldValue: before as Value | undefined, value: after as Value | undefined };
  }
  if (before === after) return undefined;
  const edits = diffLists(asList(before), asList(after), recordsMoves(feature), known);
  if (edits.length === 0 && before !== undefined && after !== undefined) return undefined;
  const { unsettable } = feature;
  return { feature, edits, unset: unsettable && after === undefined, wasUnset: unsettable && before === undefined };
}

export function asList(slot: Slot): Sequence<Value> {
  return (slot as Sequence<Value> | undefined) ?? Sequence.EMPTY;
}

/**
 * Returns edits that keep a longest common subsequence in place. With `findsMoves`, other entries that both lists have
 * are moved instead of being removed and inserted.
 */
export function diffLists(
  before: Sequence<Value>,
  after: Sequence<Value>,
  findsMoves: boolean,
  known?: Ends,
): readonly ListEdit[] {
  const { head, tail } = commonEnds(before, after, known);
  const old = before.slice(head, before.length - tail);
  const now = after.slice(head, after.length - tail);

  const removals: ListEdit[] = [];
  const insertions: ListEdit[] = [];
  let from = 0;
  let to = 0;
  let kept = 0;
  for (const [a, b] of [...commonEntries(old, now), [old.length, now.length] as const]) {
    if (a > from) removals.push({ kind: "remove", index: head + kept, values: old.slice(from, a), to: 0 });
    if (b > to) insertions.push({ kind: "insert", index: head + to, values: now.slice(to, b), to: 0 });
    from = a + 1;
    to = b + 1;
    kept++;
  }
  const edits = removals.concat(insertions);
  return findsMoves && removals.length > 0 && insertions.length > 0 ? netEdits(before, edits, true) : edits;
}
