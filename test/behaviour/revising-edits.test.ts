/** Looking at uncommitted changes, taking some of them back, and replacing them with saved ones. */
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { meta, OrreryError, type ModelList, type ModelObject, type Transaction } from "@orrery/client";
import { expect, onTestFinished, test } from "vitest";
import { seeded } from "../harness/random.js";
import { failureOf, idOf, ITEMS, namesOf, publish, statesOf, useRepositories } from "./items.js";

const repository = useRepositories();

async function saverOf(tx: Transaction): Promise<() => Promise<string>> {
  const folder = await mkdtemp(join(tmpdir(), "orrery-revising-"));
  onTestFinished(() => rm(folder, { recursive: true }));
  let count = 0;
  return async () => {
    const file = join(folder, String(count++));
    await tx.save(file);
    return file;
  };
}

test("TX-22 saved changes replace the current ones, meet later commits, and leave the locks alone", async () => {
  const repo = await repository();
  const [ann, bob] = await Promise.all([repo.edit("ann"), repo.edit("bob")]);
  const { view: tx, top, a, b, c, leaf } = ann;
  const save = await saverOf(tx);
  await tx.locks.lock(c);
  const clean = await save();
  b.count = 1;
  top.children.push(tx.create("Item", { name: "d", owner: b }));
  const id = idOf(top.children[3]);
  const first = await save();
  await tx.deleteWithReferences(a);
  const second = await save();
  bob.top.children.unshift(bob.view.create("Item", { name: "theirs" }));
  await publish(bob, ann);

  await tx.restore(first);
  expect([namesOf(top.children), statesOf(a, leaf)]).toEqual([
    ["theirs", "a", "b", "c", "d"],
    ["CLEAN", "CLEAN"],
  ]);
  await tx.restore(clean);
  expect([tx.dirty, tx.locks.held.length]).toEqual([false, 1]);
  bob.b.count = 2;
  await publish(bob, ann);
  await tx.restore(second);
  await expect(tx.restore(`${second}-missing`)).rejects.toMatchObject({ code: "NOT_FOUND" });
  expect(tx.conflicts).toMatchObject([{ feature: "count", mine: 1, theirs: 2, user: "bob" }]);
  await tx.resolveAll("mine");
  await publish(ann, bob);
  expect([namesOf(bob.top.children), bob.b.count, idOf(bob.b.owned[0])]).toEqual([["theirs", "b", "c", "d"], 1, id]);
});

test("TX-22 a merge is undone and redone across a new version of the package, and still recorded", async () => {
  const repo = await repository();
  const { session, view: tx, b, c } = await repo.edit("ann");
  await session.branches.create("side");
  const bob = await repo.edit("bob", { branch: "MAIN/side" });
  await bob.view.deleteWithReferences(bob.a);
  bob.b.count = 5;
  await bob.view.commit();
  const save = await saverOf(tx);
  const clean = await save();
  await tx.merge({ branch: "MAIN/side" });
  const merged = await save();
  await tx.restore(clean);
  expect([tx.dirty, b.count]).toEqual([false, 0]);

  const [item, ...others] = ITEMS.classes ?? [];
  const features = [...(item.features ?? []), { name: "colour", type: "EString" }];
  await session.evolvePackages([{ ...ITEMS, classes: [{ ...item, features }, ...others] }]);
  await tx.refresh();
  c.colour = "red";
  await tx.restore(merged);
  expect([b.count, c.colour, namesOf(tx.deletedObjects).sort()]).toEqual([5, null, ["a", "leaf"]]);
  expect(await tx.commit()).toMatchObject({ mergeSource: { branch: "MAIN/side" } });
});

test("TX-23 a change is listed, and taken back with the ends that go with it", async () => {
  const { view: tx, top, a, b, c, leaf } = await (await repository()).edit("ann");
  Object.assign(a, { next: b, owner: c });
  c.links.push(leaf, b, a);
  await tx.commit();

  Object.assign(c, { next: b, count: 3 });
  expect(tx.changesOf(c)).toMatchObject([
    { feature: "count", oldValue: 0, newValue: 3 },
    { feature: "next", oldValue: null },
  ]);
  tx.takeBack(c, "next");
  expect([a.next === b, statesOf(a, b, c), c.count]).toEqual([true, ["CLEAN", "CLEAN", "DIRTY"], 3]);

  await tx.deleteWithReferences(a);
  await tx.deleteWithReferences(b);
  tx.takeBack(b);
  expect([namesOf(top.children), namesOf(c.links), b.previous]).toEqual([["b", "c"], ["b"], null]);
  tx.takeBack(c, "owned");
  expect([namesOf(tx.changedObjects), tx.deletedObjects]).toEqual([["c"], []]);

  const box = tx.create("Item", { name: "box" });
  top.children.push(box);
  box.children.push(a);
  b.link = box;
  expect(failureOf(() => tx.takeBack(box, "name")).code).toBe("FAILED_PRECONDITION");
  expect(failureOf(() => tx.takeBack(b, "nothing")).code).toBe("INVALID_ARGUMENT");
  tx.takeBack(box);
  expect([namesOf(tx.changedObjects), tx.newObjects]).toEqual([["c"], []]);

  top.children.push(leaf);
  leaf.children.push(a);
  tx.takeBack(leaf, "parent");
  tx.takeBack(c);
  expect(tx.dirty).toBe(false);
});

test("TX-9 TX-23 a folder that is not loaded goes with the references into it, and comes back with them", async () => {
  const repo = await repository();
  const ann = await repo.edit("ann");
  const outsider = ann.view.create("Item", { name: "outsider", link: ann.leaf, owner: ann.b });
  (await ann.view.createResource("/other")).contents.push(outsider);
  await ann.view.commit();

  const tx = await (await repo.connect("bob")).openTransaction();
  const folder = await tx.getFolder("/shop");
  await tx.deleteWithReferences(folder);
  expect(namesOf(tx.changedObjects)).toEqual(["outsider"]);
  tx.takeBack(folder);
  expect(tx.dirty).toBe(false);
  const fresh = await tx.createFolder("/fresh");
  await folder.moveTo("/fresh/shop");
  tx.takeBack(fresh);
  expect([tx.dirty, folder.path]).toEqual([false, "/shop"]);
  await tx.deleteWithReferences(folder);
  await publish({ view: tx }, ann);
  expect([outsider.link, outsider.owner]).toEqual([null, null]);
});

test("TX-23 after random edits, any part can be taken back, and the rest committed or taken back too", async () => {
  const { view: tx, top, resource } = await (await repository()).edit("ann");
  const random = seeded(Number(process.env.ORRERY_TEST_SEED ?? 1));
  const below = (x: ModelObject): ModelObject[] => [
    x,
    ...[...(x.children as ModelObject[]), ...(x.detail ? [x.detail as ModelObject] : [])].flatMap(below),
  ];
  const all = (): ModelObject[] => [...resource.contents].flatMap(below);
  const edited = (): ModelObject[] => [...tx.newObjects, ...tx.changedObjects, ...tx.deletedObjects];
  const edit = async (): Promise<unknown> => {
    const x = random.pick(all());
    const y = random.pick(all());
    const list = x[random.pick(["links", "owned", "uses", "children"])] as ModelList<ModelObject>;
    return await random.pick<() => unknown>([
      () => x.children.push(tx.create("Item", { owner: y })),
      () => (x[random.pick(["link", "next", "owner"])] = y),
      () => list.splice(random.below(list.length + 1), 0, y),
      () => list.splice(random.below(list.length + 1), 0, y),
      () => (x.detail ??= y),
      () => resource.contents.push(x),
      () => x.marks.push(random.below(3)),
      () => x !== top && !below(x).includes(top) && tx.deleteWithReferences(x),
    ])();
  };
  const ignoreRefusal = (error: unknown): void => expect(OrreryError.from(error).code).toBe("INVALID_ARGUMENT");

  for (let round = 0; round < Number(process.env.ORRERY_TEST_RUNS ?? 60); round++) {
    for (let count = 0; count < 10; count++) await edit().catch(ignoreRefusal);
    const takesAll = round % 2 === 1;
    for (let left = takesAll ? 100 : 3; left > 0 && tx.dirty; left--) {
      const object = random.pick(edited());
      const feature = meta(object).state === "DIRTY" ? random.pick(tx.changesOf(object)).feature : undefined;
      tx.takeBack(object, feature);
      if (feature) expect(tx.changesOf(object).filter((change) => change.feature === feature)).toEqual([]);
    }
    if (takesAll) expect(tx.dirty).toBe(false);
    const expected = all().map((x) => [idOf(x), ...(x.owned as ModelObject[]).map(idOf)]);
    await tx.commit();
    expect(all().map((x) => [idOf(x), ...(x.owned as ModelObject[]).map(idOf)])).toEqual(expected);
  }
});
