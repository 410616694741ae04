/** Whatever a commit holds, it is stored whole, or refused with an error that blames the request. */
import type { ServiceError } from "@grpc/grpc-js";
import { metadataKeys, OrreryError, pb, repositoryMethods } from "@orrery/protocol";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { startOrrery, type Orrery } from "../harness/index.js";
import { seeded, type Random } from "../harness/random.js";
import { add, create, inside, RawClient, ref, remove, set, text, update } from "./raw-client.js";

const ROUNDS = 200;
const SEED = 7;
const REFUSALS = [
  "INVALID_ARGUMENT",
  "INTEGRITY",
  "NOT_FOUND",
  "ALREADY_EXISTS",
  "CONFLICT",
  "LOCK_LOST",
  "REQUEST_REUSED",
];

const NUMBERS = [0, 1, 2, 3, 4, 5, 9, 1000, 1001, 2 ** 31 - 1];
const TEXTS = [
  ...["", "\0", "a b", "*.>", "'; --", "__proto__", "x".repeat(300), "..", "/", "a", "b", "shop", "root", "nobody"],
  ...["name", "size", "tags", "parts", "spares", "spareOf", "contents", "nodes", "$container", "$resource"],
  ...["Item", "urn:shop#Item.parts", "urn:shop#Size", "urn:orrery:resource#Folder", "urn:orrery:resource#Folder.nodes"],
];
const VALUES: pb.Value["kind"][] = [
  undefined,
  { $case: "boolean", value: true },
  { $case: "integer", value: "-9223372036854775808" },
  { $case: "real", value: NaN },
  { $case: "decimal", value: "1e999999999" },
  { $case: "time", value: -1 },
  { $case: "binary", value: Uint8Array.of(0) },
  { $case: "literal", value: 99 },
  { $case: "external", value: { uri: "\0#", className: "Item" } },
  { $case: "entry", value: { feature: 0, featureName: "parts", value: undefined } },
  { $case: "largeObject", value: { id: "0".repeat(64), size: 1, text: false } },
  ...["a", "b", "root", "shop"].map((id) => ref(id).kind),
];

let orrery: Orrery;
beforeAll(async () => void (orrery = await startOrrery()));
afterAll(() => orrery.stop());

/** Mostly, these could be stored as they are. */
function goodChanges(random: Random, id: string, stored: string[]): Uint8Array[] {
  const edit = (kind: pb.ListEditKind): Partial<pb.FeatureDelta> => ({
    featureName: "notes",
    edits: [
      { kind: pb.ListEditKind.INSERT, index: 0, values: [text(`${id}-1`), text(`${id}-2`)], to: 0 },
      { kind, index: 0, values: [text(`${id}-1`)], to: 1 },
    ],
  });
  const child = create(id, "Item", set("name", text(id)), inside("urn:shop#Item.parts", "a"));
  const folder = inside("urn:orrery:resource#Folder.nodes", "root");
  return random.pick([
    [child],
    [child, update("b", add("spares", [ref(id)]))],
    [create(id, "Item", set("spareOf", ref("b"))), update("a", add("parts", [ref(id)]))],
    [create(id, "urn:orrery:resource#Resource", set("name", text(id)), folder)],
    [update("a", edit(pb.ListEditKind.MOVE)), update("b", edit(pb.ListEditKind.REMOVE))],
    [update("b", set("name", text(id))), remove(random.pick(stored))],
  ]);
}

/** Replaces one number, text, flag or value somewhere in a message, or shortens or repeats one of its lists. */
function spoil(message: object, random: Random): void {
  const spoilers: (() => unknown)[] = [];
  const visit = (holder: Record<string, unknown>): void => {
    for (const [key, value] of Object.entries(holder)) {
      const replaceBy = (choices: readonly unknown[]): number =>
        spoilers.push(() => (holder[key] = random.pick(choices)));
      if (key === "$case" || value instanceof Uint8Array || holder.$case === "integer") continue;
      if (typeof value === "number") replaceBy(NUMBERS);
      else if (typeof value === "string") replaceBy(TEXTS);
      else if (typeof value === "boolean") replaceBy([!value]);
      else if (Array.isArray(value)) replaceBy([value.slice(1), value.concat(value)]);
      else if (key === "kind") replaceBy(VALUES.map((kind) => structuredClone(kind)));
      if (typeof value === "object" && value) visit(value as Record<string, unknown>);
    }
  };
  visit(message as Record<string, unknown>);
  random.pick(spoilers)();
}

/** Sends what `spoilt` makes of good commits, and then checks what the repository has become. */
async function fuzz(spoilt: (good: pb.CommitRequest, random: Random) => Uint8Array): Promise<void> {
  const random = seeded(SEED);
  const raw = new RawClient(await orrery.createRepository());
  onTestFinished(() => raw.client.close());
  let head = await raw.seed();
  const stored = ["nobody"];
  const method = { ...repositoryMethods.commit, requestSerialize: (bytes: Uint8Array) => Buffer.from(bytes) };
  const surprises: string[] = [];
  const outcomes = new Set<string>();
  for (let round = 0; round < ROUNDS; round++) {
    const id = `o${round}`;
    const good = pb.CommitRequest.fromPartial({ requestId: id, changes: goodChanges(random, id, stored) });
    const request = spoilt(good, random);
    try {
      head = Math.max(head, (await raw.call(method, request)).position);
      stored.push(id);
    } catch (thrown) {
      const { metadata, details } = thrown as ServiceError;
      // gRPC itself refuses what is no message at all.
      if (details === "Error deserializing request") continue;
      const { code } = OrreryError.fromMessage(pb.Error.decode(metadata.get(metadataKeys.error)[0] as Buffer));
      outcomes.add(code);
      if (!REFUSALS.includes(code)) surprises.push(`${code} in round ${round}: ${details}`);
    }
  }
  expect(surprises).toEqual([]);
  expect(outcomes).toContain("INVALID_ARGUMENT");
  expect(stored.length).toBeGreaterThan(5);
  expect(await raw.head()).toBe(head);
  const name = new URL(raw.url).pathname.slice(1);
  expect((await orrery.operate((operator) => operator.verify(name))).differences).toEqual([]);
}

test("TX-18 a commit with wrong fields in its changes is stored or refused", () =>
  fuzz((request, random) => {
    const changes = request.changes.map((bytes) => pb.ObjectChange.decode(bytes));
    for (let left = 1 + random.below(2); left > 0; left--) spoil(random.pick(changes), random);
    const encoded = changes.map((change) => pb.ObjectChange.encode(change).finish());
    return pb.CommitRequest.encode({ ...request, changes: encoded }).finish();
  }));

test("TX-18 one bad value refuses a commit of thousands of changes, whichever kind of change has it", async () => {
  const raw = new RawClient(await orrery.createRepository());
  onTestFinished(() => raw.client.close());
  const head = await raw.seed();
  const good = Array.from({ length: 2500 }, (_, i) => create(`o${i}`, "Item", inside("urn:shop#Item.parts", "a")));
  const deltas = [pb.FeatureDelta.fromPartial({ feature: 16_383 })];
  for (const last of [create("last", "Item", inside("urn:shop#Item.parts", "a")), update("b"), remove("b")]) {
    const change = pb.ObjectChange.decode(last);
    const bad = pb.ObjectChange.encode({ ...change, deltas: [...change.deltas, ...deltas] }).finish();
    const request = pb.CommitRequest.fromPartial({ changes: [...good, bad] });
    await expect(raw.call(repositoryMethods.commit, request)).rejects.toThrow(/INVALID_ARGUMENT.*16383/s);
  }
  expect(await raw.head()).toBe(head);
});

test("TX-18 a commit with wrong points, ids or lock terms is stored or refused", () =>
  fuzz((request, random) => {
    const point = { branch: 0, position: random.below(5) };
    const locks = { owner: { session: "s" }, exempt: ["a"], exemptTrees: ["b"], created: [{ ids: ["a"], type: 1 }] };
    const terms = random.pick([{ base: point }, { mergeSource: point }, { editsOf: point }, { locks }]);
    const whole = pb.CommitRequest.fromPartial({ ...request, ...terms });
    spoil(whole, random);
    return pb.CommitRequest.encode(whole).finish();
  }));

test("TX-18 a commit with damaged bytes is stored or refused", () =>
  fuzz((request, random) => {
    const bytes = pb.CommitRequest.encode(request).finish();
    bytes[random.below(bytes.length)] = random.below(256);
    return random.below(8) === 0 ? bytes.subarray(0, random.below(bytes.length)) : bytes;
  }));
