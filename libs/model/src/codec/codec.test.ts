import { OrreryError, pb } from "@orrery/protocol";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { CONTAINER, ECORE_URI } from "../core/built-in.js";
import { creationOf, type Change } from "../changes/change.js";
import { diffStates } from "../changes/diff.js";
import {
  decodeChange,
  decodeRevision,
  encodeChange,
  encodeRevision,
  patchRevision,
  peekClass,
  peekId,
} from "./index.js";
import { Metamodel } from "../metamodel/metamodel.js";
import { emptySlots, listOf, normalSlot, type Revision } from "../core/revision.js";
import { Sequence } from "../core/sequence.js";
import type { Class, Feature } from "../core/types.js";
import { Entry, ExternalReference, LargeValue, type Value } from "../core/value.js";

type Kind = pb.Value["kind"];
/** A value, and what the generated code must make of it. */
type Sample = [Value, Kind];

const CLASS_NUMBER = 32;
const ids = fc.stringMatching(/^[\w-]{1,64}$/);
const integers = (min: number, max: number): fc.Arbitrary<Sample> =>
  fc.integer({ min, max }).map((n) => [n, { $case: "integer", value: String(n) }]);
const larges = (kind: LargeValue["kind"]): fc.Arbitrary<Sample> =>
  fc
    .tuple(fc.stringMatching(/^[\da-f]{64}$/), fc.maxSafeNat())
    .map(([id, size]) => [
      new LargeValue(id, size, kind),
      { $case: "largeObject", value: { id, size, text: kind === "text" } },
    ]);
const SAMPLES: Record<string, fc.Arbitrary<Sample>> = {
  EString: fc
    .option(fc.string({ unit: "binary", size: "medium" }))
    .map((s) => [s, s === null ? undefined : { $case: "text", value: s }]),
  EBoolean: fc.boolean().map((value) => [value, { $case: "boolean", value }]),
  EByte: integers(-128, 127),
  EShort: integers(-32768, 32767),
  EInt: integers(-(2 ** 31), 2 ** 31 - 1),
  EChar: integers(0, 65535),
  ELong: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map((n) => [n, { $case: "integer", value: String(n) }]),
  EFloat: fc.float().map((value) => [value, { $case: "real", value }]),
  EDouble: fc.double().map((value) => [value, { $case: "real", value }]),
  EBigInteger: fc.bigInt().map((n) => [n, { $case: "decimal", value: String(n) }]),
  EBigDecimal: fc.constantFrom("1.50", "-0.1", "1E+400").map((value) => [value, { $case: "decimal", value }]),
  EDate: fc.date({ noInvalidDate: true }).map((date) => [date.getTime(), { $case: "time", value: date.getTime() }]),
  EByteArray: fc.uint8Array().map((value) => [value, { $case: "binary", value }]),
  Colour: fc.constantFrom(0, 1).map((value) => [value, { $case: "literal", value }]),
  Bound: fc.oneof(integers(0, 9), fc.constant<Sample>(["*", { $case: "text", value: "*" }])),
  Price: fc.constantFrom<Sample>(
    ["1.50", { $case: "decimal", value: "1.50" }],
    ["1,5", { $case: "text", value: "1,5" }],
  ),
  Blob: larges("binary"),
  Clob: larges("text"),
  EObject: fc.oneof(
    ids.map((value): Sample => [value, { $case: "object", value }]),
    fc
      .webUrl()
      .map((uri): Sample => [
        new ExternalReference(uri, "a#B"),
        { $case: "external", value: { uri, className: "a#B" } },
      ]),
  ),
  EFeatureMapEntry: fc.integer().map((n) => {
    const value = pb.Entry.fromPartial({
      feature: feature("EInt").number,
      value: { kind: { $case: "integer", value: String(n) } },
    });
    return [new Entry(feature("EInt"), n), { $case: "entry", value }];
  }),
};

const features = Object.keys(SAMPLES).flatMap((name, index) => {
  const type = `${name.startsWith("E") ? ECORE_URI : "urn:codec"}#${name}`;
  return [
    { number: 100 + 2 * index, name, type },
    { number: 101 + 2 * index, name: `${name}s`, type, upperBound: -1 },
  ];
});
const metamodel = Metamodel.EMPTY.with([
  pb.Package.fromPartial({
    nsUri: "urn:codec",
    classes: [{ number: CLASS_NUMBER, name: "Thing", features }],
    dataTypes: [
      { name: "Colour", literals: ["red", "green"].map((name, number) => ({ name, number })) },
      { name: "Blob", kind: pb.ValueKind.LARGE_BINARY },
      { name: "Clob", kind: pb.ValueKind.LARGE_TEXT },
      { name: "Bound", kind: pb.ValueKind.INT },
      { name: "Price", kind: pb.ValueKind.BIG_DECIMAL },
    ],
  }),
]);
const thing = metamodel.class(CLASS_NUMBER) as Class;

function feature(name: string): Feature {
  return thing.feature(name) as Feature;
}

function request(name: string, delta: Partial<pb.FeatureDelta>): Uint8Array {
  return pb.ObjectChange.encode(
    pb.ObjectChange.fromPartial({ id: "a", deltas: [{ feature: feature(name).number, ...delta }] }),
  ).finish();
}

function refusalOf(
  bytes: Uint8Array,
  decode: (bytes: Uint8Array, metamodel: Metamodel) => unknown = decodeChange,
): OrreryError | undefined {
  try {
    decode(bytes, metamodel);
    return undefined;
  } catch (thrown) {
    expect(thrown).toBeInstanceOf(OrreryError);
    expect(thrown).toMatchObject({ code: "INVALID_ARGUMENT" });
    return thrown as OrreryError;
  }
}

describe.each(Object.entries(SAMPLES))("%s", (name, samples) => {
  const single = feature(name);
  const many = feature(`${name}s`);

  it("META-3 a revision has the bytes that the generated code writes, and comes back the same", () => {
    fc.assert(
      fc.property(ids, samples, fc.array(samples), (id, [value, kind], list) => {
        const values = emptySlots(thing);
        values[thing.slotOf(single)] = value;
        values[thing.slotOf(many)] = Sequence.of(list.map(([element]) => element));
        const message = pb.Revision.fromPartial({
          id,
          classNumber: CLASS_NUMBER,
          version: 3,
          features: [
            { feature: single.number, values: [{ kind }] },
            { feature: many.number, values: list.map((sample) => ({ kind: sample[1] })) },
          ],
        });
        const bytes = pb.Revision.encode(message).finish();
        expect(new Uint8Array(encodeRevision({ id, class: thing, version: 3, values }))).toEqual(bytes);
        const decoded = decodeRevision(bytes, metamodel);
        expect([decoded.id, peekId(bytes), decoded.version]).toEqual([id, id, 3]);
        expect(decoded.values[thing.slotOf(single)]).toEqual(value);
        expect(listOf(decoded, many).toArray()).toEqual(list.map(([element]) => element));
      }),
      { numRuns: 40 },
    );
  });

  it("a revision that is patched with changes of single values has the bytes of the changed one", () => {
    const slots = fc.option(
      samples.map(([value]) => normalSlot(single, value)),
      { nil: undefined },
    );
    fc.assert(
      fc.property(slots, fc.array(slots, { minLength: 1 }), samples, (first, later, [element]) => {
        const revisions = [first, ...later].map((slot, index): Revision => {
          const values = emptySlots(thing);
          values[thing.slotOf(single)] = slot;
          values[thing.slotOf(many)] = Sequence.of([element]);
          return { id: "a", class: thing, version: index + 1, values };
        });
        const changeTo = (version: number, deltas: Change["deltas"]) =>
          encodeChange({ id: "a", kind: "update", class: thing, version, deltas });
        const changes = revisions.slice(1).map((after, i) => changeTo(after.version, diffStates(revisions[i], after)));
        const snapshot = encodeRevision(revisions[0]);
        expect(patchRevision(snapshot, changes, metamodel)).toEqual(encodeRevision(revisions[later.length]));

        const ofList = changeTo(2, [
          { feature: many, edits: [{ kind: "insert", index: 0, values: [element], to: 0 }] },
        ]);
        expect(patchRevision(snapshot, [...changes, ofList], metamodel)).toBeUndefined();
      }),
      { numRuns: 40 },
    );
  });

  it("META-3 a change has the bytes that the generated code writes", () => {
    fc.assert(
      fc.property(samples, fc.integer({ min: -1, max: 300 }), fc.boolean(), ([value, kind], index, unset) => {
        const change: Change = {
          id: "a",
          kind: "update",
          class: undefined,
          version: 0,
          deltas: [
            { feature: single, value: unset ? undefined : value, oldValue: value },
            { feature: many, edits: [{ kind: "move", index, values: [value], to: 2 }], unset, wasUnset: !unset },
          ],
        };
        const edit = { kind: pb.ListEditKind.MOVE, index: index < 0 ? undefined : index, values: [{ kind }], to: 2 };
        const message = pb.ObjectChange.fromPartial({
          id: "a",
          kind: pb.ChangeKind.UPDATE,
          deltas: [
            { feature: single.number, value: unset ? undefined : { kind }, oldValue: { kind } },
            { feature: many.number, edits: [edit], unset, wasUnset: !unset },
          ],
        });
        const bytes = pb.ObjectChange.encode(message).finish();
        expect(new Uint8Array(encodeChange(change))).toEqual(bytes);
        expect(decodeChange(bytes, metamodel)).toEqual(change);
      }),
      { numRuns: 40 },
    );
  });
});

describe("decodeChange", () => {
  const values = emptySlots(thing);
  values[thing.slotOf(CONTAINER)] = new Entry(feature("EObject"), { id: "parent" });
  values[thing.slotOf(feature("EStrings"))] = Sequence.of(["one", "two"]);
  values[thing.slotOf(feature("ELong"))] = -(2n ** 62n);
  const revision: Revision = { id: "a", class: thing, version: 1, values };
  const creation = encodeChange(creationOf(revision));

  it("puts handles in the place of ids", () => {
    expect(decodeChange(creation, metamodel, (id) => ({ id }))).toEqual(creationOf(revision));
  });

  it("takes fields in any order and passes over unknown ones", () => {
    const unknown = [0x78, 1];
    const delta = [0x12, 5, ...unknown, 0x0a, 1, 0x78, ...unknown, 0x08, feature("EString").number];
    const change = decodeChange(Uint8Array.of(0x2a, delta.length, ...delta, ...unknown, 0x0a, 1, 0x61), metamodel);
    expect(change).toMatchObject({ id: "a", kind: "update", deltas: [{ value: "x" }] });
  });

  it("rounds a float", () => {
    const { deltas } = decodeChange(request("EFloat", { value: { kind: { $case: "real", value: 0.1 } } }), metamodel);
    expect(deltas).toMatchObject([{ value: Math.fround(0.1) }]);
  });

  it("reads text as a value of the kind wherever it is one, so that a value has one form", () => {
    const { deltas } = decodeChange(request("Bound", { value: { kind: { $case: "text", value: "3" } } }), metamodel);
    expect(deltas).toMatchObject([{ value: 3 }]);
  });

  const holding = (kind: Kind): Partial<pb.FeatureDelta> => ({ value: { kind } });
  const nullInserted = { edits: [pb.ListEdit.fromPartial({ values: [{}] })] };
  it.each<[string, string, Partial<pb.FeatureDelta>]>([
    ["a value of another kind", "EInt", holding({ $case: "text", value: "1" })],
    ["an integer out of range", "EByte", holding({ $case: "integer", value: "128" })],
    ["a fraction for a big integer", "EBigInteger", holding({ $case: "decimal", value: "1.5" })],
    ["a malformed decimal", "EBigDecimal", holding({ $case: "decimal", value: "1,5" })],
    ["an unknown literal", "Colour", holding({ $case: "literal", value: 2 })],
    ["a malformed id", "EObject", holding({ $case: "object", value: "a b" })],
    [
      "an entry in an entry",
      "EFeatureMapEntry",
      holding({ $case: "entry", value: pb.Entry.fromPartial({ feature: 1 }) }),
    ],
    ["a malformed digest", "Blob", holding({ $case: "largeObject", value: { id: "ab", size: 1, text: false } })],
    [
      "binary content for text",
      "Clob",
      holding({ $case: "largeObject", value: { id: "a".repeat(64), size: 1, text: false } }),
    ],
    ["null for a primitive", "EInt", holding(undefined)],
    ["null in a list of references", "EObjects", nullInserted],
    ["edits of a single value", "EString", nullInserted],
    ["a single value for a list", "EStrings", holding(undefined)],
  ])("refuses %s, naming object and feature", (_, name, delta) => {
    expect(refusalOf(request(name, delta))?.problems).toMatchObject([{ object: "a", feature: name }]);
  });

  it.each<[string, Parameters<typeof pb.ObjectChange.fromPartial>[0]]>([
    ["no id", { id: "" }],
    ["an unknown class", { classNumber: 999 }],
    ["an unknown feature", { deltas: [{ feature: 999 }] }],
    ["a new object without a class", { kind: pb.ChangeKind.CREATE }],
    [
      "a container that is no object",
      { deltas: [{ feature: 1, value: { kind: { $case: "entry", value: { feature: 100 } } } }] },
    ],
  ])("refuses %s", (_, change) => {
    expect(
      refusalOf(pb.ObjectChange.encode(pb.ObjectChange.fromPartial({ id: "a", ...change })).finish()),
    ).toBeDefined();
  });

  it("refuses a value that is cut off", () => {
    expect(refusalOf(request("EString", holding({ $case: "text", value: "text" })).subarray(0, -1))).toBeDefined();
  });
});

it("carries the caller's access, where it is limited", () => {
  const revision = { id: "a", class: thing, version: 1, values: emptySlots(thing), access: "READ" } as const;
  const bytes = encodeRevision(revision);
  expect([pb.Revision.decode(bytes).access, peekClass(bytes)]).toEqual([pb.Access.READ, CLASS_NUMBER]);
  expect(decodeRevision(bytes, metamodel)).toEqual(revision);
  const change = encodeChange({ ...creationOf(revision), access: "NONE" });
  expect([pb.ObjectChange.decode(change).access, decodeChange(change, metamodel).access]).toEqual([
    pb.Access.NONE,
    "NONE",
  ]);
});

describe("fuzzing", () => {
  const revisions = fc.constantFrom(...Object.entries(SAMPLES)).chain(([name, samples]) =>
    fc.array(samples, { minLength: 1, maxLength: 3 }).map((list): Revision => {
      const values = emptySlots(thing);
      values[thing.slotOf(CONTAINER)] = new Entry(feature("EObject"), "parent");
      values[thing.slotOf(feature(name))] = list[0]?.[0];
      values[thing.slotOf(feature(`${name}s`))] = Sequence.of(list.map(([value]) => value));
      return { id: "a", class: thing, version: 1, values };
    }),
  );
  const damages = fc.array(fc.tuple(fc.nat(), fc.nat(2), fc.uint8Array({ maxLength: 2 })), {
    minLength: 1,
    maxLength: 3,
  });

  it.each([
    ["revision", encodeRevision, decodeRevision],
    ["change", (revision: Revision) => encodeChange(creationOf(revision)), decodeChange],
  ])("a damaged %s is read or is INVALID_ARGUMENT, and nothing else", (_, encode, decode) => {
    fc.assert(
      fc.property(revisions, damages, (revision, splices) => {
        const bytes = [...encode(revision)];
        for (const [place, count, inserted] of splices) bytes.splice(place % bytes.length, count, ...inserted);
        for (const read of [decode, peekId, peekClass]) refusalOf(Uint8Array.from(bytes), read);
      }),
      { seed: 7, numRuns: 3000 },
    );
  });
});

it("a revision is not patched once a package has evolved, because a logged value may have become the default", () => {
  const snapshot = encodeRevision({ id: "a", class: thing, version: 1, values: emptySlots(thing) });
  const deltas = [{ feature: feature("EInt"), value: 100, oldValue: undefined }];
  const changes = [encodeChange({ id: "a", kind: "update", class: thing, version: 2, deltas })];
  expect(patchRevision(snapshot, changes, metamodel)).toBeDefined();
  expect(
    patchRevision(
      snapshot,
      changes,
      metamodel.evolved(metamodel.packages.filter(({ nsUri }) => nsUri === "urn:codec")),
    ),
  ).toBeUndefined();
});
