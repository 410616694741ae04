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
  if (slot instanceof Sequence) return slot.toArray();
  return slot === undefined ? [] : [slot];
}

/** Returns the values of a feature, even if they are stored in a feature map. */
export function valuesOf(state: State, feature: Feature): Value[] {
  const values = valuesIn(state.values[state.class.slotOf(feature.group ?? feature)]);
  return feature.group
    ? (values as Entry[]).filter((entry) => entry.feature === feature).map(({ value }) => value)
    : values;
}

export interface Child<T> {
  readonly object: T;
  /** The containment or feature map that holds the child. `index` is the child's position in it. */
  readonly feature: Feature;
  readonly index: number;
}

/** Returns an object's children in the order of EMF's `eContents`. */
export function childrenOf<T extends string | ObjectHandle>(state: State): Child<T>[] {
  const children: Child<T>[] = [];
  state.class.slots.forEach((feature, slot) => {
    if (!feature.owner || !(feature.containment || feature.kind === "entry")) return;
    valuesIn(state.values[slot]).forEach((item, index) => {
      if (item instanceof Entry && !item.feature.containment) return;
      const value = item instanceof Entry ? item.value : item;
      if (isObject(value)) children.push({ object: value as T, feature, index });
    });
  });
  return children;
}

/** Whether the repository stores the feature's values, in its own slot or in a feature map. */
export function isKept(feature: Feature): boolean {
  return (feature.group ?? feature).stored;
}
