import { applyDelta, type Delta } from "./change.js";
import { applyEdits, netEdits, recordsMoves, type ListEdit } from "./list-edits.js";
import { listOf, normalSlot, type State } from "../core/revision.js";
import type { Sequence } from "../core/sequence.js";
import type { Class, Feature } from "../core/types.js";
import { sameSlot, type Slot, type Value } from "../core/value.js";

/**
 * An object that is being edited: its current values, and the edits since its base. A draft does not update the other
 * ends of its references.
 */
export class Draft implements State {
  readonly class: Class;
  readonly values: Slot[];
  private edits: Map<Feature, ListEdit[]> | undefined;

  constructor(readonly base: State) {
    this.class = base.class;
    this.values = base.values.slice();
  }

  /** Sets a feature, or unsets it if `slot` is undefined. To unset a list, first empty it with edits. */
  set(feature: Feature, slot: Slot): void {
    this.values[this.class.slotOf(feature)] = normalSlot(feature, slot);
  }

  edit(feature: Feature, edit: ListEdit): void {
    this.set(feature, applyEdits(listOf(this, feature), [edit]));
    this.record(feature, edit);
  }

  apply(delta: Delta): void {
    const slot = this.class.slotOf(delta.feature);
    this.values[slot] = applyDelta(this.values[slot], delta);
    for (const edit of delta.edits ?? []) this.record(delta.feature, edit);
  }

  get changed(): boolean {
    return this.values.some((slot, index) => !sameSlot(slot, this.base.values[index]));
  }

  /** Returns the net effect of the edits. A feature that has its base value again gets no delta. */
  deltas(): Delta[] {
    const deltas: Delta[] = [];
    this.class.slots.forEach((feature, index) => {
      const before = this.base.values[index];
      const after = this.values[index];
      if (sameSlot(before, after)) return;
      if (feature.many) {
        const { unsettable } = feature;
        const edits =
          before === undefined
            ? insertionOf(after as Sequence<Value>)
            : netEdits(before as Sequence<Value>, this.edits?.get(feature) ?? [], recordsMoves(feature));
        deltas.push({ feature, edits, unset: unsettable && !after, wasUnset: unsettable && !before });
      } else deltas.push({ feature, value: after as Value | undefined, oldValue: before as Value | undefined });
    });
    return deltas;
  }

  private record(feature: Feature, edit: ListEdit): void {
    if (this.base.values[this.class.slotOf(feature)] === undefined) return;
    this.edits ??= new Map();
    const edits = this.edits.get(feature);
    if (edits) edits.push(edit);
    else this.edits.set(feature, [edit]);
  }
}

function insertionOf(list: Sequence<Value>): ListEdit[] {
  return list.length === 0 ? [] : [{ kind: "insert", index: 0, values: list.toArray(), to: 0 }];
}
