/**
 * Applies logged changes of single values to an encoded revision, without decoding a value. A delta and a revision encode
 * a value alike, so its bytes are copied from one to the other.
 */
import type { Class } from "../core/types.js";
import type { Metamodel } from "../metamodel/metamodel.js";
import { CHANGE, DELTA, FEATURE_VALUES, REVISION } from "./tags.js";
import { WireReader } from "./wire-reader.js";
import { sharedWriter } from "./wire-writer.js";

/** Where the encoded values of one feature are. The first byte is the tag of the first value. */
interface Span {
  readonly bytes: Uint8Array;
  readonly start: number;
  readonly end: number;
}

/**
 * Returns undefined if a change does more than set or unset single values, or if a package has evolved.
 * The bytes must come from `encodeRevision`.
 */
export function patchRevision(
  snapshot: Uint8Array,
  changes: readonly Uint8Array[],
  metamodel: Metamodel,
): Uint8Array | undefined {
  // A logged value may equal a later version's default, and only decoding would unset it.
  if (metamodel.hasEvolved) return undefined;
  const reader = new WireReader(snapshot);
  reader.seek(REVISION.id, reader.len);
  reader.pos = reader.end();
  const type = metamodel.class(reader.lookAhead(REVISION.class, reader.len));
  if (!type) return undefined;
  const headerEnd = reader.pos;
  const spans = new Array<Span | undefined>(type.slots.length);
  while (reader.seek(REVISION.features, reader.len)) {
    const end = reader.end();
    const slot = slotAt(reader, end, type, metamodel);
    if (slot < 0) return undefined;
    spans[slot] = { bytes: snapshot, start: reader.pos, end };
    reader.pos = end;
  }

  let version: number | undefined = 0;
  for (const change of changes) {
    version = applyTo(spans, change, type, metamodel);
    if (version === undefined) return undefined;
  }

  const writer = sharedWriter.begin().raw(snapshot, 0, headerEnd);
  if (version !== 0) writer.uint32(REVISION.version).uint32(version);
  for (let slot = 0; slot < spans.length; slot++) {
    const span = spans[slot];
    if (!span) continue;
    const opened = writer.open(REVISION.features);
    writer.uint32(FEATURE_VALUES.feature).uint32(type.slots[slot]?.number ?? 0);
    writer.raw(span.bytes, span.start, span.end).close(opened);
  }
  return writer.finish();
}

/** Returns the version after the change, or undefined if it needs decoding. */
function applyTo(
  spans: (Span | undefined)[],
  bytes: Uint8Array,
  type: Class,
  metamodel: Metamodel,
): number | undefined {
  const reader = new WireReader(bytes);
  let version = 0;
  while (reader.pos < reader.len) {
    const tag = reader.uint32();
    if (tag === CHANGE.version) version = reader.uint32();
    else if (tag === CHANGE.class) {
      if (reader.uint32() !== type.number) return undefined;
    } else if (tag === CHANGE.deltas) {
      const end = reader.end();
      const slot = slotAt(reader, end, type, metamodel);
      if (slot < 0 || type.slots[slot]?.many) return undefined;
      const start = reader.pos;
      const isSet = start < end && reader.uint32() === DELTA.value;
      spans[slot] = isSet ? { bytes, start, end: reader.end() } : undefined;
      reader.pos = end;
    } else reader.skipField(tag);
  }
  return version;
}

/** Reads the feature with which a delta or a feature's values begin. Returns -1 if the class does not store it. */
function slotAt(reader: WireReader, end: number, type: Class, metamodel: Metamodel): number {
  const feature = metamodel.feature(reader.lookAhead(FEATURE_VALUES.feature, end));
  return feature ? type.slotOf(feature) : -1;
}
