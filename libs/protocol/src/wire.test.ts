import * as library from "@bufbuild/protobuf/wire";
import fc from "fast-check";
import { expect, test } from "vitest";
import { BinaryReader, BinaryWriter } from "./wire.js";

const numbers = fc.oneof(
  fc.maxSafeNat(),
  fc.tuple(fc.nat(52), fc.nat(1)).map(([bits, less]) => 2 ** bits - less),
);
const texts = fc.oneof(fc.string({ maxLength: 60, size: "max" }), fc.string({ unit: "binary" }));
const RUNS = { seed: 20, numRuns: 2000 };

test("numbers and texts are written as the library writes them, and are read back", () => {
  const property = fc.property(numbers, texts, (number, text) => {
    const bytes = new BinaryWriter().uint64(number).string(text).uint64(number).finish();
    expect(bytes).toEqual(new library.BinaryWriter().uint64(number).string(text).uint64(number).finish());
    const reader = new BinaryReader(bytes);
    expect([reader.safeUint64(), reader.string(), reader.safeUint64()]).toEqual([number, text, number]);
    expect(reader.pos).toBe(bytes.length);
  });
  fc.assert(property, RUNS);
});

test("a field that is cut off is refused, and so is a number that would lose digits", () => {
  const cut = (writer) => new BinaryReader(writer.finish().subarray(0, -1));
  expect(() => cut(new BinaryWriter().string("text")).string()).toThrow(RangeError);
  expect(() => cut(new BinaryWriter().string("")).string()).toThrow(RangeError);
  expect(() => cut(new BinaryWriter().uint64(300)).safeUint64()).toThrow(RangeError);
  expect(() => new BinaryReader(new BinaryWriter().uint64(2n ** 53n).finish()).safeUint64()).toThrow("larger than");
  expect(() => new BinaryWriter().uint64(-1)).toThrow();
});
