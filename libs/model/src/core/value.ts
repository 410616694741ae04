import type { Feature } from "./types.js";
import { Sequence } from "./sequence.js";

/** What the SDK puts in the place of an id, so that holding an object holds what it refers to. */
export interface ObjectHandle {
  readonly id: string;
}

/** A reference that leaves the repository. */
export class ExternalReference {
  constructor(
    readonly uri: string,
    /** `NS_URI#Name` of the target's class, or empty if that is not known. */
    readonly className: string = "",
  ) {}
}

/** Stands for the content of a large object, which is stored and sent apart from the objects that hold it. */
export class LargeValue {
  constructor(
    /** The SHA-256 of kind and content, in hexadecimal. */
    readonly id: string,
    /** In bytes. */
    readonly size: number,
    readonly kind: "binary" | "text",
  ) {}
}

export function isLargeId(id: string): boolean {
  return /^[\da-f]{64}$/.test(id);
}

/** The kind of large objects that a feature or data type holds, if it holds any. */
export function largeKindOf({ kind }: Pick<Feature, "kind">): LargeValue["kind"] | undefined {
  return kind === "largeText" ? "text" : kind === "largeBinary" ? "binary" : undefined;
}

/** An entry of a feature map, or an object's container with the containing feature. */
export class Entry {
  constructor(
    readonly feature: Feature,
    readonly value: Value,
  ) {}
}

/**
 * One value, to be read by the kind of its feature:
 *
 * - string, bigDecimal: string. boolean: boolean. bytes: Uint8Array. entry: Entry
 * - largeBinary, largeText: LargeValue
 * - byte, short, int, float, double: number. long, bigInteger: bigint
 * - char: a UTF-16 code unit. date: milliseconds since 1970. enum: the literal's `number`
 * - reference: an id (in the SDK a handle), or an ExternalReference
 *
 * Whatever its kind, a data type that `keepsText` may hold a string.
 */
export type Value =
  null | boolean | number | bigint | string | Uint8Array | ExternalReference | Entry | LargeValue | ObjectHandle;

/** What a feature holds. Undefined: it is unset. */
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

/** Equal in a Set or Map for values that are the same. */
export function valueKey(value: Value): unknown {
  if (Object.is(value, -0)) return "-0";
  if (value instanceof ExternalReference) return `<${value.uri}`;
  if (value instanceof Uint8Array) return value.join();
  if (value instanceof LargeValue) return value.id;
  if (!(value instanceof Entry)) return value;
  const inner = valueKey(value.value);
  return `${value.feature.number} ${inner !== null && typeof inner === "object" ? (inner as ObjectHandle).id : (inner as string)}`;
}
