/** Converts between the SDK's states, which refer to objects by handle, and those of `@orrery/xmi`, which use ids. */
import {
  CONTENTS,
  Entry,
  isObject,
  linksOf,
  parentOf,
  Sequence,
  type Feature,
  type ObjectHandle,
  type Slot,
  type State,
  type Value,
} from "@orrery/model";
import type { Handle } from "../../objects/handle.js";

/** Replaces the values in a slot. Returns the same slot if no value changes. */
export function replaceIn(slot: Slot, replace: (value: Value, feature?: Feature) => Value): Slot {
  if (slot instanceof Sequence) {
    const before = slot.toArray();
    const after = before.map((value) => replaceIn(value, replace) as Value);
    return after.every((value, index) => Object.is(value, before[index])) ? slot : Sequence.of(after);
  }
  if (!(slot instanceof Entry)) return slot === undefined ? undefined : replace(slot);
  const value = replace(slot.value, slot.feature);
  return Object.is(value, slot.value) ? slot : new Entry(slot.feature, value);
}

type Target = string | ObjectHandle;

export function replaceTargets(feature: Feature, slot: Slot, replace: (target: Target) => Value): Slot {
  if (feature.kind !== "reference" && feature.kind !== "entry") return slot;
  return replaceIn(slot, (value, { kind } = feature) =>
    kind === "reference" && isObject(value) ? replace(value) : value,
  );
}

export function withTargets<T extends State>(state: T, replace: (target: Target) => Value): T {
  return { ...state, values: state.class.slots.map((x, index) => replaceTargets(x, state.values[index], replace)) };
}

/** The loaded objects of a resource, without those that are roots of another. */
export function objectsIn(resource: Handle, stateOf: (handle: Handle) => State | undefined): Handle[] {
  const found = new Set([resource]);
  for (const parent of found) {
    for (const { reference, target } of linksOf<Handle>(stateOf(parent) as State)) {
      const child = reference.containment || reference === CONTENTS ? stateOf(target) : undefined;
      if (child && parentOf(child) === parent) found.add(target);
    }
  }
  return [...found].slice(1);
}
