import { CONTAINER, RESOURCE } from "./built-in.js";
import { Sequence } from "./sequence.js";
import type { Class, Feature } from "./types.js";
import { Entry, sameValue, type ObjectHandle, type Slot, type Value } from "./value.js";

/** The values of one object, by the slots of its class. */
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

/** The state with every feature unset. */
export function blankState(type: Class): State {
  let blank = blanks.get(type);
  if (!blank) blanks.set(type, (blank = { class: type, values: emptySlots(type) }));
  return blank;
}

/** Undefined: unset. */
export function singleOf(state: State, feature: Feature): Value | undefined {
  return state.values[state.class.slotOf(feature)] as Value | undefined;
}

export function listOf(state: State, feature: Feature): Sequence<Value> {
  return (state.values[state.class.slotOf(feature)] as Sequence<Value> | undefined) ?? Sequence.EMPTY;
}

/** The form that is stored: only an unsettable feature keeps a default value or an empty list apart from unset. */
export function normalSlot(feature: Feature, slot: Slot): Slot {
  if (feature.unsettable || slot === undefined) return slot;
  return (slot instanceof Sequence ? slot.length === 0 : sameValue(slot, feature.defaultValue)) ? undefined : slot;
}

export function containerOf(state: State): string | ObjectHandle | undefined {
  return (singleOf(state, CONTAINER) as Entry | undefined)?.value as string | ObjectHandle | undefined;
}

/** The resource that has the object as a root, else its container: one step towards the root folder. */
export function parentOf(state: State): string | ObjectHandle | undefined {
  return (singleOf(state, RESOURCE) as string | ObjectHandle | undefined) ?? containerOf(state);
}
