import { pb } from "@orrery/protocol";
import { describe, expect, it } from "vitest";
import { EventAssembler, splitEvent, withIncarnation } from "./event-parts.js";

const encode = (event: pb.Event): Buffer => Buffer.from(pb.Event.encode(event).finish());
const text = (value: string): pb.Value => ({ kind: { $case: "text", value } });
const texts = (count: number): pb.Value[] => Array.from({ length: count }, (_, i) => text(`${i}`.padEnd(100, "x")));

function change(id: string, ...deltas: Partial<pb.FeatureDelta>[]): Uint8Array {
  return pb.ObjectChange.encode(pb.ObjectChange.fromPartial({ id, classNumber: 32, version: 2, deltas })).finish();
}

function commit(changes: Uint8Array[], comment = "why"): pb.Event {
  const value = { comment, changes, previous: 6, changed: changes.length };
  return pb.Event.fromPartial({ position: 7, time: 9, user: "ada", requestId: "r", body: { $case: "commit", value } });
}

/** Checks that the parts are small, numbered and give the event back, and returns them decoded. */
function roundTrip(event: pb.Event): pb.Event[] {
  const parts = splitEvent(event);
  const assembler = new EventAssembler();
  const results = parts.map((part) => assembler.push(withIncarnation(part, "one")));
  const whole = results.pop();
  expect(results.filter(Boolean)).toEqual([]);
  expect(whole && encode(whole).equals(encode({ ...event, incarnation: "one" }))).toBe(true);
  return parts.map((bytes, part) => {
    expect(bytes.length).toBeLessThan(512 * 1024);
    const decoded = pb.Event.decode(bytes);
    expect([decoded.position, decoded.part, decoded.lastPart]).toEqual([event.position, part, parts.length - 1]);
    return decoded;
  });
}

const kinds = (parts: pb.Event[]): unknown[] => [...new Set(parts.map(({ body }) => body?.$case))];

describe("EVT-6 event parts", () => {
  it("leaves a small event whole", () => {
    expect(roundTrip(commit([change("a", { feature: 32, value: text("x") })]))).toHaveLength(1);
  });

  it("spreads many changes over parts, with the header in the first only", () => {
    const parts = roundTrip(commit(texts(12_000).map((value, i) => change(`o${i}`, { feature: 32, value }))));
    expect(parts.map(({ user }) => user)).toEqual(["ada", "", ""]);
  });

  it("cuts a long list between its entries", () => {
    const edits = [
      { kind: pb.ListEditKind.REMOVE, index: 3, values: texts(8000), to: 0 },
      { kind: pb.ListEditKind.MOVE, index: 0, values: texts(1), to: 2 },
      { kind: pb.ListEditKind.INSERT, index: 1, values: texts(12_000), to: 0 },
    ];
    const long = change("b", { feature: 33, edits, wasUnset: true }, { feature: 34, value: text("x") });
    expect(kinds(roundTrip(commit([change("a"), long, change("c")])))).toEqual(["commit"]);
  });

  it("cuts a large package between its classifiers", () => {
    const classes = Array.from({ length: 3000 }, (_, i) => ({ number: 32 + i, name: `C${i}`.padEnd(400, "x") }));
    const packages = [{ nsUri: "urn:small" }, { nsUri: "urn:large", classes, dataTypes: [{ name: "T" }] }];
    const event = pb.Event.fromPartial({ position: 2, body: { $case: "packagesRegistered", value: { packages } } });
    expect(kinds(roundTrip(event))).toEqual(["packagesRegistered"]);
  });

  it("slices a part that one value makes too large", () => {
    const huge = "x".repeat(1_500_000);
    const parts = roundTrip(commit([change("a", { feature: 32, value: text(huge) }), change("b")]));
    expect(parts.map(({ body }) => body?.$case)).toEqual(["commit", "slice", "slice", "slice", "commit"]);
    roundTrip(commit([change("a")], huge));
  });

  it("starts over at a first part, and refuses a gap", () => {
    const parts = splitEvent(commit([change("a", { feature: 32, value: text("x".repeat(1_500_000)) })]));
    const assembler = new EventAssembler();
    expect([...parts.slice(0, 2), ...parts].map((part) => assembler.push(part)).filter(Boolean)).toHaveLength(1);
    expect(() => parts.toSpliced(1, 1).map((part) => assembler.push(part))).toThrow(/out of order/);
  });
});
