import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { BUILT_IN_DATA_TYPES, ECORE_DATA_TYPES } from "../core/built-in.js";
import { defaultOf, formatValue, parseValue } from "./value-text.js";
import type { DataType, ValueKind } from "../core/types.js";
import type { Value } from "../core/value.js";

const literals = [
  { number: 40, name: "Second", value: 2, literal: "2nd" },
  { number: 41, name: "Zero", value: 0, literal: "Zero" },
];

function type(kind: ValueKind, primitive = false): DataType {
  const ecore = [...ECORE_DATA_TYPES.values()].find((x) => x.kind === kind && x.primitive === primitive);
  return ecore ?? custom(kind);
}

function custom(kind: ValueKind): DataType {
  return { name: "Custom", kind, primitive: false, literals: kind === "enum" ? literals : [] };
}

describe("values as text", () => {
  it.each<[ValueKind, string, Value, string]>([
    ["string", " a\0", " a\0", " a\0"],
    ["boolean", "TRUE", true, "true"],
    ["byte", "-128", -128, "-128"],
    ["int", "+007", 7, "7"],
    ["long", "9223372036854775807", 2n ** 63n - 1n, "9223372036854775807"],
    ["bigInteger", "-18446744073709551616", -(2n ** 64n), "-18446744073709551616"],
    ["bigDecimal", "01.50", "1.50", "1.50"],
    ["bigDecimal", "12e3", "1.2E+4", "1.2E+4"],
    ["bigDecimal", "-.00000001", "-1E-8", "-1E-8"],
    ["float", "0.1f", Math.fround(0.1), "0.1"],
    ["float", "1.00000005960464477539062501", 1 + 2 ** -23, "1.0000001"],
    ["double", "1e7", 1e7, "1.0E7"],
    ["double", "0x1.8p1", 3, "3.0"],
    ["double", "-0", -0, "-0.0"],
    ["double", "NaN", NaN, "NaN"],
    ["double", "-INF", -Infinity, "-Infinity"],
    ["char", "65", 65, "65"],
    ["char", "A", 65, "65"],
    ["bytes", "f0a", Uint8Array.of(240, 10), "F00A"],
    ["enum", "2nd", 40, "2nd"],
    ["date", "1970-01-02", 86_400_000, "1970-01-02T00:00:00.000+0000"],
    ["date", "1970-01-01T00:01:02", 62_000, "1970-01-01T00:01:02.000+0000"],
    ["date", "1970-01-01T01:30:00.005+0130", 5, "1970-01-01T00:00:00.005+0000"],
    ["date", "1970-01-01T01:00:00.000CET", 0, "1970-01-01T00:00:00.000+0000"],
    ["date", "1582-10-04", Date.UTC(1582, 9, 14), "1582-10-04T00:00:00.000+0000"],
  ])("META-3 reads the %s %j as EMF does", (kind, text, value, written) => {
    expect(parseValue(type(kind), text)).toEqual(value);
    expect(formatValue(type(kind), value)).toBe(written);
  });

  it.each<[ValueKind, string]>([
    ["boolean", "yes"],
    ["byte", "128"],
    ["short", "-32769"],
    ["int", "1.0"],
    ["int", ""],
    ["long", "9223372036854775808"],
    ["double", "."],
    ["bigDecimal", "NaN"],
    ["char", ""],
    ["bytes", "0x"],
    ["enum", "Second"],
    ["date", "yesterday"],
    ["date", "1970-01-01T01:00:00.000IST"],
  ])("META-3 refuses the %s %j", (kind, text) => {
    expect(() => parseValue(type(kind), text)).toThrow(expect.objectContaining({ code: "INVALID_ARGUMENT" }));
  });

  it.each<[ValueKind, fc.Arbitrary<Value>]>([
    ["float", fc.float()],
    ["double", fc.double()],
    ["date", fc.date({ noInvalidDate: true }).map(Number)],
    ["bytes", fc.uint8Array()],
  ])("META-3 reads back any %s that it writes", (kind, values) => {
    fc.assert(
      fc.property(values, (value) => {
        expect(parseValue(type(kind), formatValue(type(kind), value))).toEqual(value);
      }),
    );
  });

  it.each<ValueKind>(["boolean", "int", "long", "double", "bigInteger", "bigDecimal", "char", "date", "bytes"])(
    "META-3 keeps what only generated code could parse as a %s",
    (kind) => {
      expect(parseValue(custom(kind), "n/a")).toBe("n/a");
      expect(formatValue(custom(kind), "n/a")).toBe("n/a");
      expect(defaultOf(custom(kind), "n/a")).toBe("n/a");
    },
  );

  it("answers any text with a value or INVALID_ARGUMENT", () => {
    const texts = fc.oneof(
      fc.string({ unit: "binary" }),
      fc.string({ unit: fc.constantFrom(..."0123456789+-.:eExpTfZ ") }),
    );
    fc.assert(
      fc.property(fc.constantFrom(...BUILT_IN_DATA_TYPES.values()), texts, (dataType, text) => {
        try {
          formatValue(dataType, parseValue(dataType, text));
        } catch (thrown) {
          expect(thrown).toMatchObject({ name: "OrreryError", code: "INVALID_ARGUMENT" });
        }
      }),
      { seed: 7, numRuns: 3000 },
    );
  });

  it("META-2 takes a default from the literal, or else from the type", () => {
    expect(defaultOf(type("int"), "3")).toBe(3);
    expect(defaultOf(type("int"), "three")).toBeNull();
    expect(defaultOf(type("long", true), undefined)).toBe(0n);
    expect(defaultOf(type("boolean", true), "")).toBe(false);
    expect(defaultOf(type("enum"), undefined)).toBe(40);
  });
});
