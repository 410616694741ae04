import { pb } from "@orrery/protocol";
import type { Change, Delta, ListDelta, SingleDelta } from "../changes/change.js";
import type { ListEdit } from "../changes/list-edits.js";
import type { Metamodel } from "../metamodel/metamodel.js";
import type { Class, Feature } from "../core/types.js";
import type { Value } from "../core/value.js";
import { withAccess, writeAccess, type Limited } from "./access.js";
import { CHANGE, DELTA, EDIT } from "./tags.js";
import { ValueReader, type Resolve } from "./value-reader.js";
import { writeValue } from "./value-writer.js";
import { sharedWriter, type WireWriter } from "./wire-writer.js";

const CHANGE_NUMBERS = { create: pb.ChangeKind.CREATE, update: pb.ChangeKind.UPDATE, delete: pb.ChangeKind.DELETE };
const EDIT_NUMBERS = { insert: pb.ListEditKind.INSERT, remove: pb.ListEditKind.REMOVE, move: pb.ListEditKind.MOVE };
/** The kinds, indexed by their protobuf numbers. Index 0 is the default for an unspecified kind. */
const CHANGE_KINDS: readonly Change["kind"][] = ["update", "create", "update", "delete"];
const EDIT_KINDS: readonly ListEdit["kind"][] = ["insert", "insert", "remove", "move"];

export function encodeChange(change: Change & Limited): Uint8Array {
  const writer = sharedWriter.begin().uint32(CHANGE.id).string(change.id);
  writer.uint32(CHANGE.kind).uint32(CHANGE_NUMBERS[change.kind]);
  if (change.class) writer.uint32(CHANGE.class).uint32(change.class.number);
  if (change.version !== 0) writer.uint32(CHANGE.version).uint32(change.version);
  for (const delta of change.deltas) writeDelta(writer, delta);
  writeAccess(writer, CHANGE.access, change.access);
  return writer.finish();
}

function writeDelta(writer: WireWriter, delta: Delta): void {
  const { feature } = delta;
  const opened = writer.open(CHANGE.deltas);
  writer.uint32(DELTA.feature).uint32(feature.number);
  if (delta.edits) {
    for (const edit of delta.edits) writeEdit(writer, feature, edit);
    if (delta.unset) writer.uint32(DELTA.unset).bool(true);
    if (delta.wasUnset) writer.uint32(DELTA.wasUnset).bool(true);
  } else {
    if (delta.value !== undefined) writeValue(writer, DELTA.value, feature, delta.value);
    if (delta.oldValue !== undefined) writeValue(writer, DELTA.oldValue, feature, delta.oldValue);
  }
  writer.close(opened);
}

function writeEdit(writer: WireWriter, feature: Feature, { kind, index, values, to }: ListEdit): void {
  const opened = writer.open(DELTA.edits);
  writer.uint32(EDIT.kind).uint32(EDIT_NUMBERS[kind]);
  if (index >= 0) writer.uint32(EDIT.index).uint32(index);
  for (const value of values) writeValue(writer, EDIT.values, feature, value);
  if (to !== 0) writer.uint32(EDIT.to).uint32(to);
  writer.close(opened);
}

/**
 * Decodes a change that names classes and features by number, and checks all that the metamodel alone can tell. The
 * caller must check that the object has these features, because a request need not give the object's class.
 */
export function decodeChange(bytes: Uint8Array, metamodel: Metamodel, resolve?: Resolve): Change & Limited {
  const reader = new ValueReader(bytes, metamodel, resolve);
  try {
    return readChange(reader);
  } catch (thrown) {
    throw reader.explain(thrown);
  }
}

/**
 * Works like `decodeChange`, but decodes and checks a creation's deltas on each use, so that a large commit never has
 * all of them in memory.
 */
export function lazyChangeOf(bytes: Uint8Array, metamodel: Metamodel): Change {
  const reader = new ValueReader(bytes, metamodel, undefined);
  try {
    const header = readChange(reader, false);
    return header.kind === "create" ? new EncodedChange(header, bytes, metamodel) : decodeChange(bytes, metamodel);
  } catch (thrown) {
    throw reader.explain(thrown);
  }
}

class EncodedChange implements Change {
  readonly id: string;
  readonly kind: Change["kind"];
  readonly class: Class | undefined;
  readonly version: number;

  constructor(
    header: Change,
    private readonly bytes: Uint8Array,
    private readonly metamodel: Metamodel,
  ) {
    ({ id: this.id, kind: this.kind, class: this.class, version: this.version } = header);
  }

  get deltas(): readonly Delta[] {
    return decodeChange(this.bytes, this.metamodel).deltas;
  }
}

function readChange(reader: ValueReader, withDeltas = true): Change & Limited {
  reader.identify(CHANGE.id);
  let kind: Change["kind"] = "update";
  let classNumber = 0;
  let version = 0;
  let access = 0;
  const deltas: Delta[] = [];
  while (reader.before(reader.len)) {
    const tag = reader.uint32();
    if (tag === CHANGE.deltas && withDeltas) deltas.push(readDelta(reader));
    else if (tag === CHANGE.kind) kind = readKind(reader, CHANGE_KINDS);
    else if (tag === CHANGE.class) classNumber = reader.uint32();
    else if (tag === CHANGE.version) version = reader.uint32();
    else if (tag === CHANGE.access) access = reader.uint32();
    else reader.skipField(tag);
  }
  const type: Class | undefined = classNumber === 0 ? undefined : reader.classOf(classNumber);
  if (kind === "create" && !type) throw reader.invalid("a new object needs a class. Give its number or its name.");
  return withAccess({ id: reader.id, kind, class: type, version, deltas }, access);
}

function readKind<Kind extends string>(reader: ValueReader, kinds: readonly Kind[]): Kind {
  const number = reader.uint32();
  const kind = kinds[number];
  if (!kind) throw reader.invalid(`there is no kind ${number}. Use one of: ${kinds.slice(1).join(", ")}.`);
  return kind;
}

function readDelta(reader: ValueReader): Delta {
  const end = reader.end();
  const feature = reader.featureOf(reader.lookAhead(DELTA.feature, end));
  reader.feature = feature;
  const delta = feature.many ? readListDelta(reader, feature, end) : readSingleDelta(reader, feature, end);
  reader.feature = undefined;
  return delta;
}

function readSingleDelta(reader: ValueReader, feature: Feature, end: number): SingleDelta {
  let value: Value | undefined;
  let oldValue: Value | undefined;
  while (reader.before(end)) {
    const tag = reader.uint32();
    if (tag === DELTA.value) value = reader.value(feature);
    else if (tag === DELTA.oldValue) oldValue = reader.value(feature);
    else if (tag === DELTA.edits) throw reader.invalid('it has a single value. Give "value" instead of "edits".');
    else reader.skipField(tag);
  }
  return { feature, value, oldValue };
}

function readListDelta(reader: ValueReader, feature: Feature, end: number): ListDelta {
  const edits: ListEdit[] = [];
  let unset = false;
  let wasUnset = false;
  while (reader.before(end)) {
    const tag = reader.uint32();
    if (tag === DELTA.edits) edits.push(readEdit(reader, feature));
    else if (tag === DELTA.unset) unset = reader.bool();
    else if (tag === DELTA.wasUnset) wasUnset = reader.bool();
    else if (tag === DELTA.value || tag === DELTA.oldValue) {
      throw reader.invalid('it is a list. Give "edits" instead of "value".');
    } else reader.skipField(tag);
  }
  return { feature, edits, unset, wasUnset };
}

function readEdit(reader: ValueReader, feature: Feature): ListEdit {
  const end = reader.end();
  let kind: ListEdit["kind"] = "insert";
  let index = -1;
  let to = 0;
  const values: Value[] = [];
  while (reader.before(end)) {
    const tag = reader.uint32();
    if (tag === EDIT.values) values.push(reader.element(feature));
    else if (tag === EDIT.kind) kind = readKind(reader, EDIT_KINDS);
    else if (tag === EDIT.index) index = reader.uint32();
    else if (tag === EDIT.to) to = reader.uint32();
    else reader.skipField(tag);
  }
  return { kind, index, values, to };
}
