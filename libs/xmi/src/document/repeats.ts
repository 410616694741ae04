/**
 * EMF loads and saves a unique list that has a value twice, but the repository cannot store such a list. It stores each
 * value once, and `$unwritten` keeps the list as it was written, for exports, until somebody edits the list. This
 * applies only to features without an opposite. `link/other-ends.ts` explains the entries of the others.
 */
import {
  Entry,
  listOf,
  normalSlot,
  sameValue,
  Sequence,
  UNWRITTEN,
  valueKey,
  type Feature,
  type Slot,
  type State,
  type Value,
} from "@orrery/model";

/** An object that is still being built, so that its slots can be written. */
interface WritableState extends State {
  readonly values: Slot[];
}

/** Sets a unique list from the values that a file gives. Returns true if any value was repeated. */
export function setUniqueList(object: WritableState, feature: Feature, written: readonly Value[]): boolean {
  const values = withoutRepeats(written);
  object.values[object.class.slotOf(feature)] = normalSlot(feature, Sequence.of(values));
  if (values.length === written.length) return false;
  if (!feature.opposite && !feature.containment) {
    const entries = written.map((value) => new Entry(feature, value));
    object.values[object.class.slotOf(UNWRITTEN)] = listOf(object, UNWRITTEN).splice(0, 0, entries);
  }
  return true;
}

export function repeatWarning({ name }: Feature): string {
  return `${name} is unique and is given a value twice. The repository holds it once.`;
}

/** Returns a list's values with the repeats that its file had, unless the list has been edited since. */
export function withRepeats(state: State, feature: Feature, values: Value[]): Value[] {
  const entries = listOf(state, UNWRITTEN).toArray() as Entry[];
  const written = entries.filter((entry) => entry.feature === feature).map(({ value }) => value);
  const unique = withoutRepeats(written);
  const current = unique.length === values.length && unique.every((value, index) => sameValue(value, values[index]));
  return current ? written : values;
}

function withoutRepeats(values: readonly Value[]): readonly Value[] {
  if (values.length < 2) return values;
  const seen = new Set<unknown>();
  return values.filter((value) => {
    const key = valueKey(value);
    if (seen.has(key)) return false;
    seen.add(key);
    return true;
  });
}
