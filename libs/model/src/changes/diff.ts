/** The changes between two states, where no edits say how one became the other. */
import { creationOf, wholeDeltas, type Change, type Delta } from "./change.js";
import { commonEnds, commonEntries, type Ends } from "./list-alignment.js";
import { netEdits, recordsMoves, type ListEdit } from "./list-edits.js";
import type { Revision, State } from "../core/revision.js";
import { Sequence } from "../core/sequence.js";
import type { Feature } from "../core/types.js";
import { sameSlot, type Slot, type Value } from "../core/value.js";

export { commonEnds };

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

/** Undefined if they are the same. `known` tells which ends of two lists need not be compared. */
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

/** Keeps a longest common subsequence in place. With `findsMoves`, what else both lists have is moved. */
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
  let [from, to, kept] = [0, 0, 0];
  for (const [a, b] of [...commonEntries(old, now), [old.length, now.length] as const]) {
    if (a > from) removals.push({ kind: "remove", index: head + kept, values: old.slice(from, a), to: 0 });
    if (b > to) insertions.push({ kind: "insert", index: head + to, values: now.slice(to, b), to: 0 });
    [from, to, kept] = [a + 1, b + 1, kept + 1];
  }
  const edits = removals.concat(insertions);
  return findsMoves && removals.length > 0 && insertions.length > 0 ? netEdits(before, edits, true) : edits;
}
