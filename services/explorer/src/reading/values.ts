/** Converts between the SDK's values and the text in a field. */
import { ExternalReference, LargeObject, type DataType, type ModelObject } from "@orrery/client";
import { parseValue } from "@orrery/model";

/** An entry of a feature map. */
interface Entry {
  feature: string;
  value: unknown;
}

export function isEntry(value: unknown): value is Entry {
  return typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

export function isObject(value: unknown): value is ModelObject {
  const others = [Date, Uint8Array, ExternalReference, LargeObject];
  return typeof value === "object" && value !== null && !isEntry(value) && !others.some((x) => value instanceof x);
}

/** Returns the text for any value that is not a model object. */
export function textOf(value: unknown): string {
  if (value instanceof Date) return value.toISOString();
  if (value instanceof Uint8Array) return Buffer.from(value).toString("hex");
  if (value instanceof ExternalReference) return value.uri;
  if (value instanceof LargeObject) return `${value.size.toLocaleString("en")} bytes`;
  return typeof value === "object" ? "" : `${value as string | number | bigint | boolean}`;
}

export function fromText(type: DataType, text: string): unknown {
  if (type.kind === "enum") return text;
  const value = parseValue(type, text);
  if (typeof value === "number" && type.kind === "date") return new Date(value);
  return typeof value === "number" && type.kind === "char" ? String.fromCharCode(value) : value;
}

export function shorten(text: string, length = 200): string {
  return text.length > length ? `${text.slice(0, length)}…` : text;
}
