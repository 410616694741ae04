/** Tests the pure merge on random models. The judge completes the random edits, and then checks the merge's result. */
import * as model from "@orrery/model";
import { applyChange, CONTAINER, Entry, FOLDER_CLASS, linksOf, mergeStates, NAME, NODES } from "@orrery/model";
import { RESOURCE, RESOURCE_CLASS, type Change, type Delta, type Feature, type Revision } from "@orrery/model";
import { OrreryError, pb } from "@orrery/protocol";
import { expect, it } from "vitest";
import { seeded, type Random } from "../../../../../test/harness/random.js";
import { rootRevision, type Head } from "../../leader/head.js";
import { judgeCommit } from "../judge/index.js";

type World = ReadonlyMap<string, Revision>;

const many = { upperBound: -1 };
const features = [
  { name: "count", type: "EInt" },
  { name: "code", type: "EInt", id: true },
  { name: "tags", type: "EString", ...many },
  { name: "marks", type: "EInt", allowsDuplicates: true, unsettable: true, ...many },
  { name: "children", type: "Item", containment: true, ...many },
  { name: "detail", type: "Item", containment: true },
  { name: "link", type: "Item" },
  { name: "pair", type: "Item", upperBound: 2 },
  { name: "next", type: "Item", opposite: "previous" },
  { name: "previous", type: "Item", opposite: "next" },
  { name: "owner", type: "Item", opposite: "owned" },
  { name: "owned", type: "Item", opposite: "owner", ...many },
  { name: "uses", type: "Item", opposite: "usedBy", upperBound: 2 },
  { name: "usedBy", type: "Item", opposite: "uses", ...many },
];
const descriptor = pb.Package.fromPartial({ nsUri: "urn:a", name: "a", classes: [{ name: "Item", features }] });
const ITEM = model.Metamodel.EMPTY.with(model.preparePackages(model.Metamodel.EMPTY, [descriptor])).requireClass(
  "Item",
);
const RUNS = Number(process.env.ORRERY_TEST_RUNS ?? 400);

function readerOf(world: World) {
  const all = [...world.values()];
  return {
    get: async (ids: Iterable<string>) =>
      new Map([...ids].flatMap((id) => (world.has(id) ? [[id, world.get(id)!]] : []))),
    referrers: async (ids: readonly string[]) =>
      all
        .filter((x) => linksOf(x).some((link) => model.isOneWay(link) && ids.includes(link.target)))
        .map(({ id }) => id),
    changed: async () => [...world.keys()],
    nodesIn: async (folder: string) =>
      all.filter((x) => x.class.isA(model.NODE_CLASS) && model.containerOf(x) === folder).map(({ id }) => id),
  };
}

function applied(world: World, changes: readonly Change[]): World {
  const next = new Map(world);
  for (const change of changes) {
    if (change.kind === "delete") next.delete(change.id);
    else next.set(change.id, applyChange(world.get(change.id), change));
  }
  return next;
}

async function judged(world: World, changes: readonly Change[]): Promise<World> {
  const reader = readerOf(world);
  const head: Head = {
    ...reader,
    branch: { base: 0 },
    get: async (ids) =>
      new Map([...(await reader.get(ids))].map(([id, revision]) => [id, { revision, owningNode: "", position: 1 }])),
    changesSince: async () => new Map(),
    nodesNamed: reader.nodesIn,
  };
  const { effects, nameConflict } = await judgeCommit(head, 1, [...changes]);
  if (nameConflict) throw nameConflict;
  return applied(
    world,
    effects.map(({ change }) => change),
  );
}

function differing(a: World, b: World): string[] {
  return [...new Set([...a.keys(), ...b.keys()])].filter((id) => model.changesBetween(a.get(id), b.get(id)).length > 0);
}

function randomChange(world: World, random: Random, id: string): Change {
  const of = (type: model.Class) => [...world.values()].filter((x) => x.class === type);
  const set = (feature: Feature, value: model.Value | undefined): Delta => ({ feature, value, oldValue: undefined });
  const create = (type: model.Class, ...deltas: Delta[]): Change => ({
    id,
    kind: "create",
    class: type,
    version: 0,
    deltas,
  });
  const update = (x: Revision, ...deltas: Delta[]): Change => ({
    id: x.id,
    kind: "update",
    class: undefined,
    version: 0,
    deltas,
  });
  const path = () => [
    set(NAME, random.pick([..."xyz"])),
    set(CONTAINER, new Entry(NODES, random.pick(of(FOLDER_CLASS)).id)),
  ];
  const [resource, item, other] = [RESOURCE_CLASS, ITEM, ITEM].map((type) => random.pick(of(type)));
  if (!resource) return create(RESOURCE_CLASS, ...path());
  if (!item || !other) return create(ITEM, set(RESOURCE, resource.id));
  const feature = random.pick(ITEM.features);
  const attribute = () => (feature.kind === "int" ? random.below(3) : `t${random.below(5)}`);
  const value = feature.kind === "reference" ? other.id : attribute();
  const { length } = feature.many ? model.listOf(item, feature) : { length: 0 };
  const kind = length === 0 ? "insert" : random.pick(["insert", "insert", "remove", "move"] as const);
  const edit = {
    kind,
    index: random.below(length || 1),
    values: kind === "insert" ? [value] : [],
    to: random.below(length || 1),
  };
  const edited = () =>
    update(
      item,
      feature.many
        ? { feature, edits: [edit], unset: false, wasUnset: false }
        : set(feature, random.below(4) ? value : undefined),
    );
  const inside = () =>
    set(CONTAINER, new Entry(ITEM.feature(random.pick(["children", "children", "detail"]))!, other.id));
  return random.pick([
    ...Array.from({ length: 8 }, () => edited),
    () => create(ITEM, inside()),
    () => create(ITEM, inside()),
    ...Array.from({ length: 3 }, () => () => update(item, set(ITEM.feature("code")!, 1 + random.below(4)))),
    () => create(ITEM, set(RESOURCE, resource.id)),
    () => update(item, inside(), set(RESOURCE, undefined)),
    () => update(item, inside(), set(RESOURCE, undefined)),
    () => update(item, set(RESOURCE, resource.id), ...(random.below(2) ? [set(CONTAINER, undefined)] : [])),
    () => ({ ...update(item), kind: "delete" as const }),
    () => ({ ...update(random.pick([...world.values()])), kind: "delete" as const }),
    () => create(random.pick([FOLDER_CLASS, RESOURCE_CLASS]), ...path()),
    () => update(random.pick([resource, ...of(FOLDER_CLASS)]), ...path()),
  ])();
}

async function edit(world: World, random: Random, prefix: string, count: number): Promise<World> {
  for (let step = 0; step < count; step++) {
    world = await judged(world, [randomChange(world, random, prefix + step)]).catch((error) => {
      if (error instanceof OrreryError) return world;
      throw error;
    });
  }
  return world;
}

async function fork(seed: number) {
  const random = seeded(seed);
  const base = await edit(new Map([["root", rootRevision()]]), random, "b", 30);
  const source = await edit(base, random, "s", 1 + random.below(10));
  const target = await edit(base, random, "t", 1 + random.below(10));
  const sides = {
    source: readerOf(source),
    target: readerOf(target),
    sourceBase: readerOf(base),
    targetBase: readerOf(base),
  };
  const merge = (options?: model.MergeOptions) => mergeStates(sides, differing(base, source), options);
  return { random, base, source, target, merge };
}

/** Expects the judge to accept the changes as they are, with nothing left to complete. */
async function expectWhole(target: World, changes: readonly Change[], seed: number): Promise<World> {
  const merged = applied(target, changes);
  const outcome = await judged(target, changes).then((world) => differing(merged, world), String);
  expect(outcome, `seed ${seed}`).toEqual([]);
  return merged;
}

it("MERGE-3 a merge without conflicts is whole, and keeps what each side changed alone", async () => {
  let clean = 0;
  for (let seed = 1; seed <= RUNS; seed++) {
    const { base, source, target, merge } = await fork(seed);
    const { changes, conflicts } = await merge();
    if (conflicts.length > 0) continue;
    clean++;
    const merged = await expectWhole(target, changes, seed);
    for (const [mine, other] of [
      [source, target],
      [target, source],
    ] as const) {
      for (const [id, revision] of mine) {
        // Two folders at one path become one.
        if (revision.class !== ITEM || (base.has(id) && !other.has(id))) continue;
        ITEM.slots.forEach((feature, slot) => {
          const valueIn = (world: World) => world.get(id)?.values[slot];
          if (!model.sameSlot(valueIn(base), valueIn(other))) return;
          expect(model.sameSlot(valueIn(merged), valueIn(mine)), `seed ${seed}: ${id}.${feature.name}`).toBe(true);
        });
      }
    }
  }
  expect(clean).toBeGreaterThan(RUNS / 3);
});

it("MERGE-7 every kind of conflict can be settled for either side, and the result is whole", async () => {
  const kinds = new Set<string>();
  for (let seed = 1; seed <= RUNS; seed++) {
    const { random, target, merge } = await fork(seed);
    const perObject = seed % 10 === 0;
    for (const { kind } of (await merge({ perObject })).conflicts) kinds.add(kind);
    for (const side of ["source", "target"] as const) {
      const { changes, conflicts } = await merge({ perObject, settle: () => side });
      expect(conflicts, `seed ${seed}`).toEqual([]);
      await expectWhole(target, changes, seed);
    }
    const mixed = await merge({ perObject, settle: () => random.pick(["source", "target"] as const) });
    expect(mixed.conflicts.filter(({ contradicted }) => !contradicted)).toEqual([]);
    await expectWhole(target, mixed.changes, seed);
  }
  expect([...kinds]).toEqual(
    expect.arrayContaining(["VALUE", "OBJECT", "DELETED", "DANGLING", "CYCLE", "PATH", "KEY"]),
  );
});

/** The pairs of objects that have one ID in one resource. */
function sharedIds(world: World): string[] {
  const resourceOf = (x: Revision): string =>
    x.class === ITEM ? resourceOf(world.get(model.parentOf(x) as string)!) : x.id;
  const claims = [...world.values()].flatMap((x) =>
    model.keysOf(x).map(({ text }) => [x.id, `${resourceOf(x)} ${text}`]),
  );
  return claims.flatMap(([a, claim]) =>
    claims.flatMap(([b, other]) => (a! < b! && claim === other ? `${a} ${b}` : [])),
  );
}

it("MERGE-11 MERGE-12 however conflicts are settled, no ID is doubled, nothing is lost, and other moves stand", async () => {
  for (let seed = 1; seed <= RUNS; seed++) {
    const { base, source, target, merge } = await fork(seed);
    const known = new Set([...sharedIds(source), ...sharedIds(target)]);
    for (const side of ["source", "target"] as const) {
      const met: model.Conflict[] = [];
      const merged = applied(
        target,
        (
          await merge({
            settle: (conflict) => {
              met.push(conflict);
              return side;
            },
          })
        ).changes,
      );
      expect(
        sharedIds(merged).filter((pair) => !known.has(pair)),
        `seed ${seed}`,
      ).toEqual([]);
      for (const id of [...source.keys()].filter((each) => target.has(each))) {
        expect(merged.has(id), `seed ${seed}: ${id} is lost`).toBe(true);
        const placeIn = (world: World) => model.containerOf(world.get(id)!);
        const [loser, winner] = side === "source" ? [target, source] : [source, target];
        const container = placeIn(loser) as string | undefined;
        if (!base.has(id) || placeIn(winner) !== placeIn(base) || !container || !merged.has(container)) continue;
        const isNamed = met.some((x) => x.kind === "CYCLE" || (x.kind !== "DELETED" && [id, container].includes(x.id)));
        if (!isNamed) expect(placeIn(merged), `seed ${seed}: ${id} has moved`).toBe(container);
      }
    }
  }
});
