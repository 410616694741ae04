import { CONTAINER, RESOURCE } from "./built-in.js";
import { Sequence } from "./sequence.js";
import type { Class, Feature } from "./types.js";
import { Entry, sameValue, type ObjectHandle, type Slot, type Value } from "./value.js";

/** The values of one object, in the order of its class's slots. */
export interface State {
  readonly class: Class;
  readonly values: readonly Slot[];
}

export interface Revision extends State {
  readonly id: string;
  readonly version: number;
}

export function emptySlots(type: Class): Slot[] {
  return new Array<Slot>(type.slots.length).fill(undefined);
}

const blanks = new WeakMap<Class, State>();

/** Returns the state in which every feature is unset. */
export function blankState(type: Class): State {
  let blank = blanks.get(type);
  if (!blank) {
    blank = { class: type, values: emptySlots(type) };
    blanks.set(type, blank);
  }
  return blank;
}

/** Returns the value of a single-valued feature, or undefined if it is unset. */
export function singleOf(state: State, feature: Feature): Value | undefined {
  return state.values[state.class.slotOf(feature)] as Value | undefined;
}

export function listOf(state: State, feature: Feature): Sequence<Value> {
  return (state.values[state.class.slotOf(feature)] as Sequence<Value> | undefined) ?? Sequence.EMPTY;
}

/**
 * Returns a slot in its stored form. A default value or an empty list is stored as unset, unless the feature is
 * unsettable.
 */
export function normalSlot(feature: Feature, slot: Slot): Slot {
  if (feature.unsettable || slot === undefined) return slot;
  const isDefault = slot instanceof Sequence ? slot.length === 0 : sameValue(slot, feature.defaultValue);
  return isDefault ? undefined : slot;
}

export function containerOf(state: State): string | ObjectHandle | undefined {
  return (singleOf(state, CONTAINER) as Entry | undefined)?.value as string | ObjectHandle | undefined;
}

/**
 * Returns the next object on the way to the root folder: the resource if the object is a root, and otherwise its
 * container.
 */
export function parentOf(state: State): string | ObjectHandle | undefined {
  return (singleOf(state, RESOURCE) as string | ObjectHandle | undefined) ?? containerOf(state);
}
