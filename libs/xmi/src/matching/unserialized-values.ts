import {
  noteEntriesOf,
  Sequence,
  sameSlot,
  UNWRITTEN,
  valueKey,
  withNoteEntries,
  type Feature,
  type Slot,
  type State,
  type Value,
} from "@orrery/model";
import type { NewObject } from "../parsed/parsed-file.js";
import { writtenValues } from "../document/written-values.js";

/**
 * Keeps the stored values that a file cannot express: the order of ends that are not written, and the ends and repeats
 * in `$unwritten`. Otherwise importing an unchanged file could make a commit.
 */
export function keepUnserializedValues(stored: State, object: NewObject): void {
  const differing = object.class.slots.filter(
    (feature, index) => mayBeUnserialized(feature) && !sameSlot(stored.values[index], object.values[index]),
  );
  if (differing.length === 0) return;
  const written = writtenValues(object);
  for (const feature of differing) {
    const index = object.class.slotOf(feature);
    const slot = feature === UNWRITTEN ? withNotesOf(object, stored) : stored.values[index];
    if (feature !== UNWRITTEN && !sameMembers(slot, object.values[index])) continue;
    const candidate = writtenValues({ class: object.class, values: object.values.with(index, slot) });
    if (sameWriting(written, candidate)) object.values[index] = slot;
  }
}

/** Returns the stored `$unwritten` with the notes that the file has. */
function withNotesOf(object: State, stored: State): Slot {
  const notes = noteEntriesOf(object);
  const same = sameSlot(Sequence.of(notes), Sequence.of(noteEntriesOf(stored)));
  return same ? stored.values[stored.class.slotOf(UNWRITTEN)] : withNoteEntries(stored, notes);
}

function mayBeUnserialized({ many, opposite, containment, kind }: Feature): boolean {
  return many && !containment && (opposite !== undefined || kind === "entry");
}

function sameMembers(a: Slot, b: Slot): boolean {
  const [first, second] = [a, b].map((slot) => (slot instanceof Sequence ? slot.toArray().map(valueKey) : []));
  const members = new Set(first);
  return first?.length === second?.length && (second ?? []).every((key) => members.has(key));
}

function sameWriting(a: ReadonlyMap<Feature, Value[]>, b: ReadonlyMap<Feature, Value[]>): boolean {
  const slotOf = (values: Value[] | undefined): Slot => values && Sequence.of(values);
  return a.size === b.size && [...a].every(([feature, values]) => sameSlot(slotOf(values), slotOf(b.get(feature))));
}
