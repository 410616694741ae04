import {
  Entry,
  isObject,
  Sequence,
  type Feature,
  type ObjectHandle,
  type Slot,
  type State,
  type Value,
} from "@orrery/model";

export function valuesIn(slot: Slot): Value[] {
  return slot instanceof Sequence ? slot.toArray() : slot === undefined ? [] : [slot];
}

/** The values of a feature, also of one that lives in a feature map. */
export function valuesOf(state: State, feature: Feature): Value[] {
  const values = valuesIn(state.values[state.class.slotOf(feature.group ?? feature)]);
  return feature.group
    ? (values as Entry[]).filter((entry) => entry.feature === feature).map(({ value }) => value)
    : values;
}

export interface Child<T> {
  readonly object: T;
  /** The containment or feature map that holds it, and its index there. */
  readonly feature: Feature;
  readonly index: number;
}

/** In the order of EMF's `eContents`. */
export function childrenOf<T extends string | ObjectHandle>(state: State): Child<T>[] {
  const children: Child<T>[] = [];
  state.class.slots.forEach((feature, slot) => {
    if (!feature.owner || !(feature.containment || feature.kind === "entry")) return;
    valuesIn(state.values[slot]).forEach((item, index) => {
      const value = item instanceof Entry ? (item.feature.containment ? item.value : null) : item;
      if (isObject(value)) children.push({ object: value as T, feature, index });
    });
  });
  return children;
}

/** Whether the repository has a place for the feature's values. */
export function isKept(feature: Feature): boolean {
  return (feature.group ?? feature).stored;
}
