import { isDecimal } from "../text/number-text.js";
import type { Feature } from "../core/types.js";
import { ExternalReference, idOf, type Entry, type LargeValue, type ObjectHandle, type Value } from "../core/value.js";
import { ENTRY, EXTERNAL, LARGE, VALUE } from "./tags.js";
import type { WireWriter } from "./wire-writer.js";

/** Writes a Value as the field with this tag. */
export function writeValue(writer: WireWriter, tag: number, feature: Feature, value: Value): void {
  const opened = writer.open(tag);
  if (value !== null) writeContent(writer, feature, value);
  writer.close(opened);
}

function writeContent(writer: WireWriter, feature: Feature, value: Value): WireWriter {
  if (isText(feature, value)) return writer.uint32(VALUE.text).string(value as string);
  switch (feature.kind) {
    case "string":
      return writer.uint32(VALUE.text).string(value as string);
    case "reference":
      if (value instanceof ExternalReference) return writeExternal(writer, value);
      return writer.uint32(VALUE.object).string(idOf(value as string | ObjectHandle));
    case "entry":
      return writeEntry(writer, value as Entry);
    case "boolean":
      return writer.uint32(VALUE.boolean).bool(value as boolean);
    case "byte":
    case "short":
    case "int":
    case "char":
      return writer.uint32(VALUE.integer).sint32(value as number);
    case "long":
      return writer.uint32(VALUE.integer).sint64(value as bigint);
    case "date":
      return writer.uint32(VALUE.time).sint64(BigInt(value as number));
    case "float":
    case "double":
      return writer.uint32(VALUE.real).double(value as number);
    case "bigInteger":
    case "bigDecimal":
      return writer.uint32(VALUE.decimal).string((value as bigint | string).toString());
    case "bytes":
      return writer.uint32(VALUE.binary).bytes(value as Uint8Array);
    case "enum":
      return writer.uint32(VALUE.literal).uint32(value as number);
    case "largeBinary":
    case "largeText":
      return writeLarge(writer, value as LargeValue);
  }
}

/**
 * Whether the value is written as text. This includes unparsed text in a data type of another kind (see `keepsText`).
 */
function isText({ kind }: Feature, value: Value): boolean {
  return typeof value === "string" && kind !== "reference" && !(kind === "bigDecimal" && isDecimal(value));
}

function writeExternal(writer: WireWriter, { uri, className }: ExternalReference): WireWriter {
  const opened = writer.open(VALUE.external);
  if (uri !== "") writer.uint32(EXTERNAL.uri).string(uri);
  if (className !== "") writer.uint32(EXTERNAL.className).string(className);
  return writer.close(opened);
}

function writeLarge(writer: WireWriter, { id, size, kind }: LargeValue): WireWriter {
  const opened = writer.open(VALUE.largeObject);
  writer.uint32(LARGE.id).string(id);
  if (size !== 0) writer.uint32(LARGE.size).uint64(BigInt(size));
  if (kind === "text") writer.uint32(LARGE.text).bool(true);
  return writer.close(opened);
}

function writeEntry(writer: WireWriter, { feature, value }: Entry): WireWriter {
  const opened = writer.open(VALUE.entry);
  writer.uint32(ENTRY.feature).uint32(feature.number);
  writeValue(writer, ENTRY.value, feature, value);
  return writer.close(opened);
}
