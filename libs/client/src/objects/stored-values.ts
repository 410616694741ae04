/** Checks the values that programs give, and converts them to the form that is stored. */
import { inspect } from "node:util";
import {
  CONTENTS,
  Entry,
  ExternalReference,
  isDecimal,
  keepsText,
  largeKindOf,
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
import { fitsReference } from "./external-references.js";
import { findHandle, type Handle } from "./handle.js";

const INTEGER_BITS = { byte: 8, short: 16, int: 32 } as const;
const LONE_SURROGATE = /\p{Surrogate}/u;

/** Converts a value that a program assigns. An object of another view, or of a file, becomes a URI. */
export function storedValue(holder: Handle, feature: Feature, given: unknown): Value {
  const type = holder.read().class;
  const target = feature.kind === "reference" ? findHandle(given) : undefined;
  const view = target?.view ?? holder.view;
  const surroundings = target && target.view !== holder.view && view?.surroundings;
  if (!surroundings) return toStored(type, feature, given, holder.view?.metamodel);
  const from = surroundings.ownersOf(holder);
  const to = surroundings.ownersOf(target);
  if (from.length === 0 || from.some((owner) => to.includes(owner))) return toStored(type, feature, given);
  const shown = target.toString();
  if (feature.containment || feature.container || feature === CONTENTS) {
    throw refusal(`${shown} belongs to another view, or to files. Make the object with this resource's create().`);
  }
  target.read();
  if (!target.attached) throw refusal(`${shown} has no URI yet. Put it in a resource, then refer to it.`);
  if (!fitsReference(feature, target)) {
    throw refusal(`${type.name}.${feature.name} takes ${feature.targetClass?.name ?? "model objects"}, not ${shown}.`);
  }
  return surroundings.referenceTo(holder, target);
}

function refusal(message: string): OrreryError {
  return new OrreryError("INVALID_ARGUMENT", message);
}

/**
 * Checks a value and converts it to its stored form. If `metamodel` is given, an entry of a feature map can also be the
 * text of mixed content, or an element that a wildcard matches.
 */
export function toStored(owner: Class, feature: Feature, given: unknown, metamodel?: Metamodel): Value {
  const value = convert(owner, feature, given, metamodel);
  if (value !== undefined) return value;
  const { dataType, targetClass } = feature;
  if (dataType && keepsText(dataType) && isText(given)) return parseValue(dataType, given);
  const literals = dataType?.kind === "enum" ? ` (${dataType.literals.map(({ name }) => name).join(", ")})` : "";
  const handle = findHandle(given);
  const shown = handle?.toString() ?? inspect(given, { depth: 0, maxStringLength: 80 });
  // Each session builds its own `Class` objects, so an object of the right class from another session does not fit.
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

/** Returns the stored form of a value, or undefined if the value does not fit the feature. */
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
      if (typeof given !== "number") return undefined;
      return kind === "float" ? Math.fround(given) : given;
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
