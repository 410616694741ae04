import { OrreryError } from "@orrery/protocol";
import { CONTAINER } from "../core/built-in.js";
import type { Metamodel } from "../metamodel/metamodel.js";
import { isDecimal, keepsText, parseValue } from "../text/value-text.js";
import type { Class, Feature } from "../core/types.js";
import {
  Entry,
  ExternalReference,
  isLargeId,
  isObject,
  largeKindOf,
  LargeValue,
  type ObjectHandle,
  type Value,
} from "../core/value.js";
import { ENTRY, EXTERNAL, LARGE, VALUE } from "./tags.js";
import { WireReader } from "./wire-reader.js";

/** Returns the handle that replaces an id in a decoded value. */
export type Resolve = (id: string) => ObjectHandle;

const ID = /^[\w-]{1,64}$/;
const BIG_INTEGER = /^[+-]?\d+$/;
const MAX_TIME = 8.64e15;
const QUOTED_LENGTH = 70;

const FIELDS_BY_KIND: Record<Feature["kind"], keyof typeof VALUE> = {
  string: "text",
  boolean: "boolean",
  byte: "integer",
  short: "integer",
  int: "integer",
  long: "integer",
  char: "integer",
  float: "real",
  double: "real",
  bigInteger: "decimal",
  bigDecimal: "decimal",
  date: "time",
  bytes: "binary",
  enum: "literal",
  entry: "entry",
  largeBinary: "largeObject",
  largeText: "largeObject",
  reference: "object",
};
const FIELDS_BY_NUMBER = new Map(Object.entries(VALUE).map(([name, tag]) => [tag >>> 3, name]));

let lastContainer = "";

/**
 * Reads the values of one object, and checks them against their features. Its errors name the object and the feature.
 */
export class ValueReader extends WireReader {
  id = "";
  /** The feature that is being read, for error messages. */
  feature: Feature | undefined;

  constructor(
    bytes: Uint8Array,
    private readonly metamodel: Metamodel,
    private readonly resolve: Resolve | undefined,
  ) {
    super(bytes);
  }

  invalid(reason: string): OrreryError {
    const object = this.id === "" ? undefined : this.id;
    const feature = this.feature?.name;
    const message = `${object ? `Object ${object}` : "An object"}${feature ? `, feature ${feature}` : ""}: ${reason}`;
    return new OrreryError("INVALID_ARGUMENT", message, { problems: [{ message, object, feature }] });
  }

  /** Returns the error to throw in place of one that occurred while reading. */
  explain(thrown: unknown): unknown {
    if (!(thrown instanceof RangeError)) return thrown;
    return this.invalid(`the bytes are not a well-formed message (${thrown.message}). Check how they were encoded.`);
  }

  /** Reads the object's id, wherever it is in the message, and rewinds to the start. */
  identify(tag: number): void {
    this.id = this.checkedId(this.seek(tag, this.len) ? this.string() : "");
    this.pos = 0;
  }

  classOf(number: number): Class {
    const type = this.metamodel.class(number);
    if (!type) throw this.invalid(`no class has the number ${number}. Use a class of a registered package.`);
    return type;
  }

  featureOf(number: number): Feature {
    const feature = this.metamodel.feature(number);
    if (!feature) throw this.invalid(`no feature has the number ${number}. Use a feature of a registered package.`);
    return feature;
  }

  /** Reads a Value that is an entry of the feature's list. */
  element(feature: Feature): Value {
    const value = this.value(feature);
    if (value === null && (feature.kind === "reference" || feature.kind === "entry")) {
      throw this.invalid("this list cannot hold null. Leave the entry out.");
    }
    return value;
  }

  /** Reads a Value, starting at its length prefix. */
  value(feature: Feature): Value {
    const end = this.end();
    const { dataType } = feature;
    let value: Value = null;
    while (this.before(end)) {
      const tag = this.uint32();
      if (tag === VALUE[FIELDS_BY_KIND[feature.kind]]) value = this.content(feature);
      else if (tag === VALUE.external && feature.kind === "reference") value = this.external();
      else if (tag === VALUE.text && dataType && keepsText(dataType)) value = parseValue(dataType, this.string());
      else if (FIELDS_BY_NUMBER.has(tag >>> 3)) {
        const given = FIELDS_BY_NUMBER.get(tag >>> 3) as string;
        throw this.invalid(
          `a value of the kind ${feature.kind} goes in "${FIELDS_BY_KIND[feature.kind]}", not "${given}".`,
        );
      } else this.skipField(tag);
    }
    return value ?? this.nullOf(feature);
  }

  private nullOf({ dataType }: Feature): null {
    if (dataType?.primitive) throw this.invalid(`an ${dataType.name} cannot be null. Give a value, or unset it.`);
    return null;
  }

  private content(feature: Feature): Value {
    switch (feature.kind) {
      case "string":
        return this.string();
      case "reference":
        // Only the SDK resolves ids. It skips the check, because the store has checked the id or will check it.
        return this.resolve ? this.resolve(this.target()) : this.checkedId(this.target());
      case "entry":
        return this.entry(feature);
      case "boolean":
        return this.bool();
      case "byte":
        return this.integer(-0x80, 0x7f);
      case "short":
        return this.integer(-0x8000, 0x7fff);
      case "int":
        return this.integer(-0x80000000, 0x7fffffff);
      case "char":
        return this.integer(0, 0xffff);
      case "date":
        return this.integer(-MAX_TIME, MAX_TIME);
      case "long":
        return BigInt(this.signed());
      case "float":
        return Math.fround(this.double());
      case "double":
        return this.double();
      case "bigInteger":
        return BigInt(this.decimal((text) => BIG_INTEGER.test(text), "an integer"));
      case "bigDecimal":
        return this.decimal(isDecimal, "a number");
      case "bytes":
        return this.bytes();
      case "enum":
        return this.literal(feature);
      case "largeBinary":
      case "largeText":
        return this.large(feature);
    }
  }

  /** Reads the id that a reference names. Siblings mostly follow each other, and then share one string for their container. */
  private target(): string {
    if (this.feature !== CONTAINER) return this.string();
    lastContainer = this.stringLike(lastContainer);
    return lastContainer;
  }

  private checkedId(id: string): string {
    if (ID.test(id)) return id;
    throw this.invalid(`${quoted(id)} is not an id. Use 1 to 64 characters of A-Z a-z 0-9 _ -.`);
  }

  private integer(min: number, max: number): number {
    const value = this.signed();
    if (value < min || value > max) throw this.invalid(`${value} is out of range. Use a value from ${min} to ${max}.`);
    return Number(value);
  }

  private decimal(fits: (text: string) => boolean, expected: string): string {
    const text = this.string();
    if (fits(text)) return text;
    throw this.invalid(`${quoted(text)} cannot be read. Give ${expected} in decimal notation.`);
  }

  private literal({ dataType }: Feature): number {
    const number = this.uint32();
    if (dataType?.literals.some((literal) => literal.number === number)) return number;
    throw this.invalid(`${dataType?.name} has no literal with the number ${number}. Use one that its package lists.`);
  }

  private external(): ExternalReference {
    const end = this.end();
    let uri = "";
    let className = "";
    while (this.before(end)) {
      const tag = this.uint32();
      if (tag === EXTERNAL.uri) uri = this.string();
      else if (tag === EXTERNAL.className) className = this.string();
      else this.skipField(tag);
    }
    return new ExternalReference(uri, className);
  }

  private large(feature: Feature): LargeValue {
    const end = this.end();
    let id = "";
    let size = 0;
    let kind: LargeValue["kind"] = "binary";
    while (this.before(end)) {
      const tag = this.uint32();
      if (tag === LARGE.id) id = this.string();
      else if (tag === LARGE.size) size = Number(this.unsigned());
      else if (tag === LARGE.text) kind = this.bool() ? "text" : "binary";
      else this.skipField(tag);
    }
    if (kind === largeKindOf(feature) && isLargeId(id) && Number.isSafeInteger(size))
      return new LargeValue(id, size, kind);
    throw this.invalid(`this is no ${largeKindOf(feature)} large object. Give the one that the upload answered with.`);
  }

  private entry(holder: Feature): Entry {
    const end = this.end();
    const feature = this.featureOf(this.lookAhead(ENTRY.feature, end));
    if (feature.kind === "entry") {
      throw this.invalid(`an entry cannot hold the feature map ${feature.name}. Name the feature of the value itself.`);
    }
    let value: Value = null;
    while (this.seek(ENTRY.value, end)) value = this.value(feature);
    if (holder === CONTAINER && !(feature.kind === "reference" && isObject(value))) {
      throw this.invalid("the entry needs the containing reference and the id of the container.");
    }
    return new Entry(feature, value ?? this.nullOf(feature));
  }
}

function quoted(text: string): string {
  return JSON.stringify(text.length > QUOTED_LENGTH ? `${text.slice(0, QUOTED_LENGTH)}...` : text);
}
