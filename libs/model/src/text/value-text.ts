/** Reads and writes values as EMF's factories do. */
import { OrreryError } from "@orrery/protocol";
import { ECORE_DATA_TYPES } from "../core/built-in.js";
import { formatDate, parseDate } from "./date-text.js";
import { formatReal, parseDecimal, parseInteger, parseReal } from "./number-text.js";
import type { DataType, ValueKind } from "../core/types.js";
import { isLargeId, largeKindOf, LargeValue, type Value } from "../core/value.js";

export { isDecimal } from "./number-text.js";

const BITS = { byte: 8, short: 16, int: 32, long: 64 } as const;
const CLOSED_KINDS = new Set<ValueKind>(["enum", "entry", "largeBinary", "largeText"]);
const EXPECTED: Partial<Record<ValueKind, string>> = {
  boolean: "true or false",
  byte: "a whole number from -128 to 127",
  short: "a whole number from -32768 to 32767",
  int: "a whole number from -2147483648 to 2147483647",
  long: "a whole number from -9223372036854775808 to 9223372036854775807",
  bigInteger: "a whole number",
  char: "a character or its code",
  date: "a date such as 2024-05-17T09:30:00.000+0200",
  bytes: "hexadecimal digits",
  entry: "the features of its entries instead",
  largeBinary: "ID:SIZE of content that the repository has",
  largeText: "ID:SIZE of content that the repository has",
};

/**
 * Whether text that is not a valid value of the type's kind is kept as it was written. A metamodel's own data type may
 * have a syntax that only its generated code knows. For example, UML declares its upper bound as an int, but writes
 * `*`.
 */
export function keepsText(type: DataType): boolean {
  return !CLOSED_KINDS.has(type.kind) && ECORE_DATA_TYPES.get(type.name) !== type;
}

export function parseValue(type: DataType, text: string): Value {
  const value = tryParse(type, text) ?? (keepsText(type) ? text : undefined);
  if (value !== undefined) return value;
  const literals = type.literals.map(({ literal }) => literal).join(", ");
  const expected = type.kind === "enum" ? `one of: ${literals}` : (EXPECTED[type.kind] ?? "a number");
  throw new OrreryError("INVALID_ARGUMENT", `"${text}" is not a value of ${type.name}. Write ${expected}.`);
}

/** Returns the text of a value. Null has no text of its own, and gives the empty string. */
export function formatValue(type: DataType, value: Value): string {
  if (typeof value === "string") return value;
  if (typeof value === "boolean" || typeof value === "bigint") return String(value);
  if (value instanceof Uint8Array) {
    return Array.from(value, (byte) => byte.toString(16).padStart(2, "0").toUpperCase()).join("");
  }
  if (value instanceof LargeValue) return `${value.id}:${value.size}`;
  if (typeof value !== "number") return "";
  if (type.kind === "float" || type.kind === "double") return formatReal(value, type.kind);
  if (type.kind === "date") return formatDate(value);
  if (type.kind === "enum") return type.literals.find(({ number }) => number === value)?.literal ?? String(value);
  return String(value);
}

/** Returns the default value for a default literal. As in EMF, a literal that cannot be read is ignored. */
export function defaultOf(type: DataType, literal: string | undefined): Value {
  const given = literal === undefined ? undefined : tryParse(type, literal);
  if (given !== undefined) return given;
  if (literal && keepsText(type)) return literal;
  if (type.kind === "enum") return type.literals[0]?.number ?? null;
  if (!type.primitive) return null;
  if (type.kind === "boolean") return false;
  return type.kind === "string" ? null : (tryParse(type, "0") ?? null);
}

function tryParse(type: DataType, text: string): Value | undefined {
  switch (type.kind) {
    case "string":
      return text;
    case "boolean":
      return parseBoolean(text);
    case "byte":
    case "short":
    case "int":
    case "long": {
      const value = parseInteger(text);
      if (value === undefined || BigInt.asIntN(BITS[type.kind], value) !== value) return undefined;
      return type.kind === "long" ? value : Number(value);
    }
    case "bigInteger":
      return parseInteger(text);
    case "float":
    case "double":
      return parseReal(text, type.kind);
    case "bigDecimal":
      return parseDecimal(text);
    case "char":
      if (/^[+-]?\d{1,9}$/.test(text)) return Number(text) & 0xffff;
      // EMF takes the first character of any text, which would lose the rest of what generated code wrote.
      return text === "" || (text.length > 1 && keepsText(type)) ? undefined : text.charCodeAt(0);
    case "date":
      return parseDate(text);
    case "bytes":
      return parseHex(text.trim());
    case "enum":
      return type.literals.find(({ literal }) => literal === text)?.number;
    case "largeBinary":
    case "largeText": {
      const [, id = "", size] = /^(\w+):(\d{1,15})$/.exec(text) ?? [];
      return isLargeId(id) ? new LargeValue(id, Number(size), largeKindOf(type) as LargeValue["kind"]) : undefined;
    }
    case "entry":
      return undefined;
  }
}

/** Also accepts XML Schema's 1 and 0, because XML Schema's types have the same kinds as Ecore's. */
function parseBoolean(text: string): boolean | undefined {
  const word = text.trim().toLowerCase();
  if (word === "true" || word === "1") return true;
  return word === "false" || word === "0" ? false : undefined;
}

function parseHex(text: string): Uint8Array | undefined {
  if (/[^\da-f]/i.test(text)) return undefined;
  return Uint8Array.from(text.match(/..?/g) ?? [], (digits) => parseInt(digits, 16));
}
