/** Between the values that programs use and those that are stored. */
import { inspect } from "node:util";
import {
  Entry,
  ExternalReference,
  isDecimal,
  keepsText,
  largeKindOf,
  LargeValue,
  NODE_CLASS,
  parseValue,
  xmlContentFeature,
  type Class,
  type Feature,
  type Metamodel,
  type Value,
} from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { LargeObject } from "../content/large-object.js";
import { largeObjectOf } from "../content/stored-object.js";
import { findHandle, Handle } from "./handle.js";
import { instanceOf } from "./instance.js";

const INTEGER_BITS = { byte: 8, short: 16, int: 32 } as const;
const LONE_SURROGATE = /\p{Surrogate}/u;

/** A large object can be read only through its `holder`, the object that has the value. */
export function toPublic(feature: Feature, value: Value, holder?: Handle): unknown {
  if (value === null || typeof value === "string") return value;
  if (value instanceof Handle) return instanceOf(value);
  if (value instanceof Entry)
    return { feature: value.feature.name, value: toPublic(value.feature, value.value, holder) };
  if (value instanceof LargeValue) return largeObjectOf(value, holder);
  switch (feature.kind) {
    case "date":
      return new Date(value as number);
    case "char":
      return String.fromCharCode(value as number);
    case "bytes":
      return new Uint8Array(value as Uint8Array);
    case "enum":
      return feature.dataType?.literals.find((literal) => literal.number === value)?.name;
    default:
      return value;
  }
}

/** With the `metamodel`, an entry of a feature map can also be text of mixed content, or what a wildcard matches. */
export function toStored(owner: Class, feature: Feature, given: unknown, metamodel?: Metamodel): Value {
  const value = convert(owner, feature, given, metamodel);
  if (value !== undefined) return value;
  const { dataType, targetClass } = feature;
  if (dataType && keepsText(dataType) && isText(given)) return parseValue(dataType, given);
  const literals = dataType?.kind === "enum" ? ` (${dataType.literals.map(({ name }) => name).join(", ")})` : "";
  const handle = findHandle(given);
  const shown = handle?.toString() ?? inspect(given, { depth: 0, maxStringLength: 80 });
  // Each session links its own classes, so the right class of another one does not fit either.
  if (targetClass && handle?.class?.qualifiedName === targetClass.qualifiedName) {
    throw new OrreryError(
      "INVALID_ARGUMENT",
      `${shown} belongs to another session, or to another version of its package. Get or create it again here.`,
    );
  }
  const expected = dataType?.name ?? targetClass?.name ?? "model objects";
  throw new OrreryError(
    "INVALID_ARGUMENT",
    `${owner.name}.${feature.name} takes ${expected}${literals}, not ${shown}.`,
  );
}

function isText(given: unknown): given is string {
  return typeof given === "string" && !LONE_SURROGATE.test(given);
}

/** Undefined: it does not fit. */
function convert(owner: Class, feature: Feature, given: unknown, metamodel: Metamodel | undefined): Value | undefined {
  const { kind, dataType, targetClass } = feature;
  if (given === null) {
    const refused =
      dataType?.primitive || kind === "entry" || (feature.many && (kind === "reference" || kind === "enum"));
    return refused ? undefined : null;
  }
  switch (kind) {
    case "string":
      return isText(given) ? given : undefined;
    case "boolean":
      return typeof given === "boolean" ? given : undefined;
    case "byte":
    case "short":
    case "int": {
      const limit = 2 ** (INTEGER_BITS[kind] - 1);
      return typeof given === "number" && Number.isInteger(given) && given >= -limit && given < limit
        ? given | 0
        : undefined;
    }
    case "long":
    case "bigInteger": {
      const big = Number.isSafeInteger(given) ? BigInt(given as number) : given;
      return typeof big === "bigint" && (kind === "bigInteger" || BigInt.asIntN(64, big) === big) ? big : undefined;
    }
    case "float":
    case "double":
      return typeof given !== "number" ? undefined : kind === "float" ? Math.fround(given) : given;
    case "bigDecimal":
      return typeof given === "string" && isDecimal(given) ? given : undefined;
    case "char":
      return typeof given === "string" && given.length === 1 ? given.charCodeAt(0) : undefined;
    case "date":
      return given instanceof Date && !Number.isNaN(given.getTime()) ? given.getTime() : undefined;
    case "bytes":
      return given instanceof Uint8Array ? new Uint8Array(given) : undefined;
    case "enum":
      return dataType?.literals.find((literal) => literal.name === given)?.number;
    case "largeBinary":
    case "largeText":
      if (given instanceof LargeObject) return given.kind === largeKindOf(feature) ? given : undefined;
      if (kind === "largeText") return isText(given) ? LargeObject.fromText(given) : undefined;
      return given instanceof Uint8Array ? LargeObject.fromBytes(given) : undefined;
    case "entry": {
      const entry: { feature?: string; value?: unknown } | undefined = given;
      const name = entry?.feature ?? "";
      const own = owner.feature(name);
      const member = own?.group === feature ? own : metamodel && xmlContentFeature(metamodel, feature, name);
      return member && new Entry(member, toStored(owner, member, entry?.value));
    }
    case "reference": {
      if (given instanceof ExternalReference) return given;
      const handle = findHandle(given);
      // A proxy's class is not known yet. The store checks it.
      const type = handle?.class;
      return type && (type.isA(NODE_CLASS) || (targetClass && !type.isA(targetClass))) ? undefined : handle;
    }
  }
}
