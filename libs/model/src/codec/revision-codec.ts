import { Metamodel } from "../metamodel/metamodel.js";
import { CONTAINER, RESOURCE } from "../core/built-in.js";
import { emptySlots, type Revision } from "../core/revision.js";
import { Sequence } from "../core/sequence.js";
import type { Class, Feature } from "../core/types.js";
import type { Slot, Value } from "../core/value.js";
import { withAccess, writeAccess, type Limited } from "./access.js";
import { ENTRY, FEATURE_VALUES, REVISION, VALUE } from "./tags.js";
import { ValueReader, type Resolve } from "./value-reader.js";
import { writeValue } from "./value-writer.js";
import { WireReader } from "./wire-reader.js";
import { sharedWriter } from "./wire-writer.js";

const DEFERRED_FROM_BYTES = 1024;

export function encodeRevision({ id, class: type, version, values, access }: Revision & Limited): Uint8Array {
  const writer = sharedWriter.begin().uint32(REVISION.id).string(id).uint32(REVISION.class).uint32(type.number);
  if (version !== 0) writer.uint32(REVISION.version).uint32(version);
  values.forEach((slot, index) => {
    if (slot === undefined) return;
    const feature = type.slots[index] as Feature;
    const opened = writer.open(REVISION.features);
    writer.uint32(FEATURE_VALUES.feature).uint32(feature.number);
    if (slot instanceof Sequence) {
      for (const value of slot.toArray()) writeValue(writer, FEATURE_VALUES.values, feature, value);
    } else writeValue(writer, FEATURE_VALUES.values, feature, slot);
    writer.close(opened);
  });
  writeAccess(writer, REVISION.access, access);
  return writer.finish();
}

/** Decodes a revision. With `deferring`, long lists of children stay encoded and unchecked until they are used. */
export function decodeRevision(
  bytes: Uint8Array,
  metamodel: Metamodel,
  resolve?: Resolve,
  deferring = false,
): Revision & Limited {
  const reader = new ValueReader(bytes, metamodel, resolve);
  try {
    reader.identify(REVISION.id);
    const type = reader.classOf(reader.lookAhead(REVISION.class, reader.len));
    const values = emptySlots(type);
    let version = 0;
    let access = 0;
    while (reader.before(reader.len)) {
      const tag = reader.uint32();
      if (tag === REVISION.features) readFeatureValues(reader, type, values, deferring);
      else if (tag === REVISION.version) version = reader.uint32();
      else if (tag === REVISION.access) access = reader.uint32();
      else reader.skipField(tag);
    }
    return withAccess({ id: reader.id, class: type, version, values }, access);
  } catch (thrown) {
    throw reader.explain(thrown);
  }
}

/** Returns the id of an encoded Revision or ObjectChange. Both messages have it in the same field. */
export function peekId(bytes: Uint8Array): string {
  const reader = new ValueReader(bytes, Metamodel.EMPTY, undefined);
  try {
    reader.identify(REVISION.id);
    return reader.id;
  } catch (thrown) {
    throw reader.explain(thrown);
  }
}

/** Returns the class number of an encoded Revision. */
export function peekClass(bytes: Uint8Array): number {
  const reader = new ValueReader(bytes, Metamodel.EMPTY, undefined);
  try {
    return reader.lookAhead(REVISION.class, reader.len);
  } catch (thrown) {
    throw reader.explain(thrown);
  }
}

/** Returns the ids of an encoded Revision's container and of the resource that has it as a root, if it has them. */
export function peekParents(bytes: Uint8Array): string[] {
  const reader = new WireReader(bytes);
  const enters = (tag: number, end: number): boolean => reader.seek(tag, end) && reader.end() <= end;
  const parents: string[] = [];
  while (reader.seek(REVISION.features, reader.len)) {
    const end = reader.end();
    const feature = reader.lookAhead(FEATURE_VALUES.feature, end);
    const isParent = feature === RESOURCE.number || feature === CONTAINER.number;
    if (isParent && enters(FEATURE_VALUES.values, end)) {
      const hasValue = feature === RESOURCE.number || (enters(VALUE.entry, end) && enters(ENTRY.value, end));
      if (hasValue && reader.seek(VALUE.object, end)) parents.push(reader.string());
    }
    reader.pos = end;
  }
  return parents;
}

function readFeatureValues(reader: ValueReader, type: Class, slots: Slot[], deferring: boolean): void {
  const end = reader.end();
  const feature = reader.featureOf(reader.lookAhead(FEATURE_VALUES.feature, end));
  reader.feature = feature;
  const slot = type.slotOf(feature);
  if (slot < 0) throw reader.invalid(`a ${type.name} does not store this feature. Use a feature of the class.`);
  if (!feature.many) while (reader.seek(FEATURE_VALUES.values, end)) slots[slot] = reader.value(feature);
  else if (deferring && feature.containment && end - reader.pos >= DEFERRED_FROM_BYTES)
    slots[slot] = deferList(reader, feature, end);
  else slots[slot] = Sequence.of(readList(reader, feature, end));
  reader.feature = undefined;
}

function readList(reader: ValueReader, feature: Feature, end: number): Value[] {
  const values: Value[] = [];
  while (reader.seek(FEATURE_VALUES.values, end)) values.push(reader.element(feature));
  return values;
}

function deferList(reader: ValueReader, feature: Feature, end: number): Sequence<Value> {
  const start = reader.pos;
  let length = 0;
  for (; reader.seek(FEATURE_VALUES.values, end); length++) reader.pos = reader.end();
  return Sequence.deferred(length, () => {
    reader.pos = start;
    return readList(reader, feature, end);
  });
}
