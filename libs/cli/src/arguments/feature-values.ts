/** Converts between the values of the SDK's properties and the text that users type and read. */
import { LargeObject, meta, type ModelObject } from "@orrery/client";
import { ExternalReference, parseValue, type DataType, type Feature } from "@orrery/model";

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

/** Returns the id of an object from a view. Only unattached objects have no id. */
export function idOf(object: ModelObject): string {
  return meta(object).id as string;
}

/** Whether the repository stores the feature's values: in a slot, as the container, or in a feature map. */
export function isPersistent({ stored, container, group }: Feature): boolean {
  return stored || container || group !== undefined;
}

/** Returns a feature's values. A single value is returned as a list of one. */
export function valuesOf(object: ModelObject, feature: Feature): unknown[] {
  const value: unknown = object[feature.name];
  return feature.many ? [...(value as Iterable<unknown>)] : [value];
}

/** Returns the repository's objects that a feature refers to. */
export function targetsOf(object: ModelObject, feature: Feature): ModelObject[] {
  if (feature.kind !== "reference") return [];
  return valuesOf(object, feature).filter((x): x is ModelObject => x !== null && !(x instanceof ExternalReference));
}

export function parseAttribute(type: DataType, text: string): unknown {
  // `show` prints a literal's name, which may differ from its spelling in files.
  if (type.literals.some(({ name }) => name === text)) return text;
  const value = parseValue(type, text);
  if (typeof value !== "number") return value;
  if (type.kind === "enum") return type.literals.find(({ number }) => number === value)?.name;
  if (type.kind === "date") return new Date(value);
  return type.kind === "char" ? String.fromCharCode(value) : value;
}

/**
 * Converts a value to JSON. A number that JSON cannot hold exactly becomes the text that `set` reads, and an object
 * becomes its id.
 */
export function toJson(value: unknown): Json {
  if (value === null || typeof value === "string" || typeof value === "boolean") return value;
  if (typeof value === "bigint") return value.toString();
  if (typeof value === "number") {
    if (Object.is(value, -0)) return "-0.0";
    return Number.isFinite(value) ? value : String(value);
  }
  if (value instanceof Date) return value.toISOString();
  if (value instanceof Uint8Array) return Buffer.from(value).toString("hex").toUpperCase();
  if (value instanceof LargeObject) return { id: value.id, size: value.size, kind: value.kind };
  if (value instanceof ExternalReference) return { uri: value.uri };
  if (Object.getPrototypeOf(value) !== Object.prototype) return idOf(value as ModelObject);
  const entry = value as { feature: string; value: unknown };
  return { feature: entry.feature, value: toJson(entry.value) };
}
