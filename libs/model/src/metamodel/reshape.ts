import type { Metamodel } from "./metamodel.js";
import { emptySlots, type State } from "../core/revision.js";
import { Sequence } from "../core/sequence.js";
import type { Feature } from "../core/types.js";
import { Entry, type Value } from "../core/value.js";

/**
 * Converts a state to another version of the metamodel, dropping the values for which that version has no slot. Returns
 * undefined if that version lacks the class.
 */
export function reshape(state: State, metamodel: Metamodel): State | undefined {
  const type = metamodel.class(state.class.number);
  if (!type) return undefined;
  const values = emptySlots(type);
  state.class.slots.forEach(({ number }, index) => {
    const slot = state.values[index];
    const feature = metamodel.feature(number);
    if (slot === undefined || !feature || type.slotOf(feature) < 0) return;
    const convert = (value: Value): Value => reshapeValue(feature, value, metamodel);
    values[type.slotOf(feature)] = slot instanceof Sequence ? Sequence.of(slot.toArray().map(convert)) : convert(slot);
  });
  return { class: type, values };
}

export function reshapeValue(feature: Feature, value: Value, metamodel: Metamodel): Value {
  if (value instanceof Entry) {
    const inner = metamodel.feature(value.feature.number) ?? value.feature;
    return new Entry(inner, reshapeValue(inner, value.value, metamodel));
  }
  // An int that was widened to a long keeps its feature number and its encoding.
  if (feature.kind === "long") return typeof value === "number" ? BigInt(value) : value;
  return typeof value === "bigint" && feature.kind !== "bigInteger" ? Number(value) : value;
}
