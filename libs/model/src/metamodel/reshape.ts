import type { Metamodel } from "./metamodel.js";
import { emptySlots, type State } from "../core/revision.js";
import { Sequence } from "../core/sequence.js";
import type { Feature } from "../core/types.js";
import { Entry, type Value } from "../core/value.js";

/** The same state under another version of the metamodel, without what that has no slot for. Undefined: no such class. */
export function reshape(state: State, metamodel: Metamodel): State | undefined {
  const type = metamodel.class(state.class.number);
  if (!type) return undefined;
  const values = emptySlots(type);
  state.class.slots.forEach(({ number }, index) => {
    const [slot, feature] = [state.values[index], metamodel.feature(number)];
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
  // An int that was widened to a long keeps its number and its bytes.
  if (feature.kind === "long") return typeof value === "number" ? BigInt(value) : value;
  return typeof value === "bigint" && feature.kind !== "bigInteger" ? Number(value) : value;
}
