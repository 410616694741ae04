import { Entry, Sequence, type Feature, type Slot, type Value } from "@orrery/model";
import type { ParsedFile } from "../parsed/parsed-file.js";

/**
 * Returns the file with new ids for some of its objects. It modifies the given file, which must not be used afterwards.
 */
export function adoptIds(file: ParsedFile, ids: ReadonlyMap<string, string>): ParsedFile {
  const adopt = (id: string): string => ids.get(id) ?? id;
  const inValue = (feature: Feature, value: Value): Value => {
    if (value instanceof Entry) return new Entry(value.feature, inValue(value.feature, value.value));
    return typeof value === "string" && feature.kind === "reference" ? adopt(value) : value;
  };
  const inSlot = (feature: Feature, slot: Slot): Slot => {
    if (slot === undefined || (feature.kind !== "reference" && feature.kind !== "entry")) return slot;
    return slot instanceof Sequence
      ? Sequence.of(slot.toArray().map((value) => inValue(feature, value)))
      : inValue(feature, slot);
  };
  for (const reference of file.references) {
    reference.source = adopt(reference.source);
    reference.target &&= adopt(reference.target);
  }
  const objects = file.objects.map((object) => ({
    ...object,
    id: adopt(object.id),
    values: object.class.slots.map((feature, index) => inSlot(feature, object.values[index])),
  }));
  return { ...file, roots: file.roots.map(adopt), objects };
}
