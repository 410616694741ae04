import type { Feature } from "./types.js";
import { Sequence } from "./sequence.js";

/** The SDK stores a handle in place of an id, so that an object keeps the objects that it refers to in memory. */
export interface ObjectHandle {
  readonly id: string;
}

/**
 * A reference to an object outside the repository. It is stored as a URI and is not resolved.
 *
 * @example
 * ```ts
 * book.author = new ExternalReference("https://example.org/writers.xmi#herbert");
 * ```
 */
export class ExternalReference {
  constructor(
    /** The URI of the target, including its fragment. */
    readonly uri: string,
    /** The target's class in the form `NS_URI#Name`, or an empty string if the class is not known. */
    readonly className: string = "",
  ) {}
}

/** Refers to the content of a large object, which is stored and sent separately from the objects that hold it. */
export class LargeValue {
  constructor(
    /** The SHA-256 hash of the kind and the content, in hexadecimal. */
    readonly id: string,
    /** The size of the content, in bytes. */
    readonly size: number,
    /** Whether the content is binary, or text in UTF-8. */
    readonly kind: "binary" | "text",
  ) {}
}

export function isLargeId(id: string): boolean {
  return /^[\da-f]{64}$/.test(id);
}

/** Returns the kind of large objects that a feature or data type holds, or undefined if it holds none. */
export function largeKindOf({ kind }: Pick<Feature, "kind">): LargeValue["kind"] | undefined {
  if (kind === "largeText") return "text";
  return kind === "largeBinary" ? "binary" : undefined;
}

/** An entry of a feature map, or an object's container with the containing feature. */
export class Entry {
  constructor(
    readonly feature: Feature,
    readonly value: Value,
  ) {}
}

/**
 * One stored value. Its representation depends on the kind of its feature:
 *
 * - string and bigDecimal are strings, boolean is a boolean, bytes is a Uint8Array, and entry is an Entry.
 * - largeBinary and largeText are LargeValues.
 * - byte, short, int, float and double are numbers. long and bigInteger are bigints.
 * - char is a UTF-16 code unit, date is the milliseconds since 1970, and enum is the literal's `number`.
 * - reference is an id (a handle in the SDK), or an ExternalReference.
 *
 * A data type for which `keepsText` is true may also hold a string, whatever its kind.
 */
export type Value =
  null | boolean | number | bigint | string | Uint8Array | ExternalReference | Entry | LargeValue | ObjectHandle;

/** The content of a feature: one value, a list, or undefined if the feature is unset. */
export type Slot = Value | Sequence<Value> | undefined;

export function sameValue(a: Value | undefined, b: Value | undefined): boolean {
  if (Object.is(a, b)) return true;
  if (typeof a !== "object" || typeof b !== "object") return false;
  if (a instanceof Entry) return b instanceof Entry && a.feature === b.feature && sameValue(a.value, b.value);
  if (a instanceof ExternalReference) return b instanceof ExternalReference && a.uri === b.uri;
  if (a instanceof LargeValue) return b instanceof LargeValue && a.id === b.id;
  return a instanceof Uint8Array && b instanceof Uint8Array && a.length === b.length && a.every((x, i) => x === b[i]);
}

export function sameSlot(a: Slot, b: Slot): boolean {
  if (a instanceof Sequence) return b instanceof Sequence && a.equals(b, sameValue);
  return !(b instanceof Sequence) && sameValue(a, b);
}

export function indexOfValue(list: Sequence<Value>, value: Value): number {
  const structured =
    value instanceof Entry ||
    value instanceof ExternalReference ||
    value instanceof Uint8Array ||
    value instanceof LargeValue;
  return structured || typeof value === "number" ? list.findIndex((x) => sameValue(x, value)) : list.indexOf(value);
}

/** Whether a value of a reference is an object of the repository. */
export function isObject(value: Value | undefined): value is string | ObjectHandle {
  return value !== null && value !== undefined && !(value instanceof ExternalReference);
}

export function idOf(object: string | ObjectHandle): string {
  return typeof object === "string" ? object : object.id;
}

/** Returns a key for a Set or Map. Equal values have the same key. */
export function valueKey(value: Value): unknown {
  if (Object.is(value, -0)) return "-0";
  if (value instanceof ExternalReference) return `<${value.uri}`;
  if (value instanceof Uint8Array) return value.join();
  if (value instanceof LargeValue) return value.id;
  if (!(value instanceof Entry)) return value;
  const inner = valueKey(value.value);
  return `${value.feature.number} ${inner !== null && typeof inner === "object" ? (inner as ObjectHandle).id : (inner as string)}`;
}
