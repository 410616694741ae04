import { applyEdits, type ListEdit } from "./list-edits.js";
import { emptySlots, normalSlot, type Revision, type State } from "../core/revision.js";
import { Sequence } from "../core/sequence.js";
import type { Class, Feature } from "../core/types.js";
import type { Slot, Value } from "../core/value.js";

/** A change to a single-valued feature. In `value` and `oldValue`, undefined means unset. */
export interface SingleDelta {
  readonly feature: Feature;
  readonly value: Value | undefined;
  readonly oldValue: Value | undefined;
  readonly edits?: undefined;
}

/** A change to a list. `unset` and `wasUnset` matter only if the list is unsettable. */
export interface ListDelta {
  readonly feature: Feature;
  readonly edits: readonly ListEdit[];
  readonly unset: boolean;
  readonly wasUnset: boolean;
}

export type Delta = SingleDelta | ListDelta;

export interface Change {
  readonly id: string;
  readonly kind: "create" | "update" | "delete";
  /** The object's class. A request may leave it out, except for a new object. */
  readonly class: Class | undefined;
  readonly version: number;
  readonly deltas: readonly Delta[];
}

export function applyDelta(slot: Slot, delta: Delta): Slot {
  if (!delta.edits) return normalSlot(delta.feature, delta.value);
  const list = applyEdits((slot as Sequence<Value> | undefined) ?? Sequence.EMPTY, delta.edits);
  return delta.unset && list.length === 0 ? undefined : normalSlot(delta.feature, list);
}

export function applyDeltas(state: State, deltas: readonly Delta[]): Slot[] {
  const values = state.values.slice();
  for (const delta of deltas) {
    const slot = state.class.slotOf(delta.feature);
    values[slot] = applyDelta(values[slot], delta);
  }
  return values;
}

/** Returns the revision that results from a logged creation or update. */
export function applyChange(before: Revision | undefined, change: Change): Revision {
  const type = change.class as Class;
  const state = (change.kind === "update" && before) || { class: type, values: emptySlots(type) };
  return { id: change.id, class: type, version: change.version, values: applyDeltas(state, change.deltas) };
}

/** Returns the deltas that build a state from nothing ("create"), or that remove all of its values ("delete"). */
export function wholeDeltas(state: State, kind: "create" | "delete"): Delta[] {
  const creates = kind === "create";
  const deltas: Delta[] = [];
  state.values.forEach((slot, index) => {
    if (slot === undefined) return;
    const feature = state.class.slots[index] as Feature;
    if (slot instanceof Sequence) {
      const edit: ListEdit = { kind: creates ? "insert" : "remove", index: 0, values: slot.toArray(), to: 0 };
      const { unsettable } = feature;
      const edits = slot.length > 0 ? [edit] : [];
      deltas.push({ feature, edits, unset: unsettable && !creates, wasUnset: unsettable && creates });
    } else deltas.push({ feature, value: creates ? slot : undefined, oldValue: creates ? undefined : slot });
  });
  return deltas;
}

/** A creation that computes its deltas on each use. A large commit would otherwise hold every value twice. */
class Creation implements Change {
  readonly id: string;
  readonly kind = "create";
  readonly class: Class;
  readonly version: number;

  constructor(private readonly revision: Revision) {
    ({ id: this.id, class: this.class, version: this.version } = revision);
  }

  get deltas(): Delta[] {
    return wholeDeltas(this.revision, "create");
  }
}

export function lazyCreationOf(revision: Revision): Change {
  return new Creation(revision);
}

export function creationOf(revision: Revision): Change {
  const { id, version } = revision;
  return { id, kind: "create", class: revision.class, version, deltas: wholeDeltas(revision, "create") };
}
