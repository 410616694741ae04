import { applyDelta, type Delta } from "./change.js";
import { applyEdits, netEdits, recordsMoves, type ListEdit } from "./list-edits.js";
import { listOf, normalSlot, type State } from "../core/revision.js";
import type { Sequence } from "../core/sequence.js";
import type { Class, Feature } from "../core/types.js";
import { sameSlot, type Slot, type Value } from "../core/value.js";

/** One object being edited: its values so far, and how they came from its base. It keeps no other object in step. */
export class Draft implements State {
  readonly class: Class;
  readonly values: Slot[];
  private edits: Map<Feature, ListEdit[]> | undefined;

  constructor(readonly base: State) {
    this.class = base.class;
    this.values = base.values.slice();
  }

  /** Undefined unsets. A list must have been emptied by edits first. */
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

  /** The net effect: nothing for a feature that is back as it was. */
  deltas(): Delta[] {
    const deltas: Delta[] = [];
    this.class.slots.forEach((feature, index) => {
      const [before, after] = [this.base.values[index], this.values[index]];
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
    const edits = (this.edits ??= new Map<Feature, ListEdit[]>()).get(feature);
    if (edits) edits.push(edit);
    else this.edits.set(feature, [edit]);
  }
}

function insertionOf(list: Sequence<Value>): ListEdit[] {
  return list.length === 0 ? [] : [{ kind: "insert", index: 0, values: list.toArray(), to: 0 }];
}
