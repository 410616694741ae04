/** Between the values of the SDK's properties and the text that people type and read. */
import { LargeObject, meta, type ModelObject } from "@orrery/client";
import { ExternalReference, parseValue, type DataType, type Feature } from "@orrery/model";

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

/** Of an object that a view gave. Only unattached ones have none. */
export function idOf(object: ModelObject): string {
  return meta(object).id as string;
}

/** Whether the repository knows its values: in a slot, as the container, or in a feature map. */
export function isPersistent({ stored, container, group }: Feature): boolean {
  return stored || container || group !== undefined;
}

/** A single value comes as a list of one. */
export function valuesOf(object: ModelObject, feature: Feature): unknown[] {
  const value: unknown = object[feature.name];
  return feature.many ? [...(value as Iterable<unknown>)] : [value];
}

/** The repository's objects that a feature refers to. */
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
  return type.kind === "date" ? new Date(value) : type.kind === "char" ? String.fromCharCode(value) : value;
}

/** What JSON's numbers cannot hold exactly becomes the text that `set` reads. An object becomes its id. */
export function toJson(value: unknown): Json {
  if (value === null || typeof value === "string" || typeof value === "boolean") return value;
  if (typeof value === "bigint") return value.toString();
  if (typeof value === "number") return Object.is(value, -0) ? "-0.0" : Number.isFinite(value) ? value : String(value);
  if (value instanceof Date) return value.toISOString();
  if (value instanceof Uint8Array) return Buffer.from(value).toString("hex").toUpperCase();
  if (value instanceof LargeObject) return { id: value.id, size: value.size, kind: value.kind };
  if (value instanceof ExternalReference) return { uri: value.uri };
  if (Object.getPrototypeOf(value) !== Object.prototype) return idOf(value as ModelObject);
  const entry = value as { feature: string; value: unknown };
  return { feature: entry.feature, value: toJson(entry.value) };
}
