import { meta, type ModelObject } from "@orrery/client";
import { expect, test } from "vitest";
import { idOf, namesOf, publish, useRepositories } from "./items.js";

const repository = useRepositories();

test("UNIT-1, UNIT-2 a unit is recorded for every session, and opens whole", async () => {
  const shop = await repository();
  const ann = await shop.edit("ann");
  await ann.view.units.create(ann.a);
  const view = await (await shop.connect("bob")).openView();
  const [a] = (await view.units.list()) as [ModelObject];
  expect([a.name, view.isRegistered(idOf(ann.leaf))]).toEqual(["a", false]);
  const unit = await view.units.open(a);
  const [leaf] = a.children as [ModelObject];
  expect([leaf.name, unit.has(leaf), unit.has(a.parent as ModelObject)]).toEqual(["leaf", true, false]);
  expect(await view.units.rootOf(leaf)).toBe(a);
  expect(await view.units.rootOf(a.parent as ModelObject)).toBeNull();
  expect(await view.units.open(a)).toBe(unit);
});

test("UNIT-2 a missing unit opens only if it may be created, and one that exists is not created", async () => {
  const { view, a, b } = await (await repository()).edit("ann");
  await expect(view.units.open(a)).rejects.toMatchObject({ code: "NOT_FOUND" });
  await view.units.open(a, { create: true });
  await view.units.createAndOpen(b);
  expect(namesOf(view.units.opened.map(({ root }) => root as ModelObject))).toEqual(["a", "b"]);
  await expect(view.units.createAndOpen(a)).rejects.toMatchObject({ code: "ALREADY_EXISTS" });
  await expect(view.units.create((b.detail = view.create("Item")))).rejects.toThrow("Commit it first");
});

test("UNIT-3 units cannot nest, by creation or by a move", async () => {
  const { view, resource, top, a, b, c, leaf } = await (await repository()).edit("ann");
  await view.units.create(a);
  for (const root of [leaf, top, resource]) await expect(view.units.create(root)).rejects.toThrow("cannot nest");
  b.detail = c;
  await view.commit();
  await view.units.create(c);
  leaf.detail = b;
  await expect(view.commit()).rejects.toMatchObject({ problems: [{ object: idOf(c), target: idOf(a) }] });
  await view.units.delete(c);
  await view.commit();
  expect(await view.units.rootOf(c)).toBe(a);
});

test("UNIT-4 members stay loaded and current, and objects join and leave", async () => {
  const shop = await repository();
  const ann = await shop.edit("ann");
  ann.b.detail = ann.view.create("Item", { name: "deep" });
  const { position: before } = await ann.view.commit();
  const view = await (await shop.connect("bob")).openView();
  const a = await view.getObject(idOf(ann.a));
  const unit = await view.units.createAndOpen(a);
  const [leaf] = a.children as [ModelObject];
  ann.a.detail = ann.b;
  ann.c.detail = ann.leaf;
  ann.a.count = 5;
  await publish(ann, { view });
  const deep = (a.detail as ModelObject).detail as ModelObject;
  expect([a.count, deep.name, unit.has(deep), unit.has(leaf)]).toEqual([5, "deep", true, false]);
  expect(() => view.unload(deep)).toThrow("Close the unit");
  await view.switchTo({ at: before });
  expect(namesOf(a.children as ModelObject[])).toEqual(["leaf"]);
  await view.switchTo({ at: null });
  expect(((a.detail as ModelObject).detail as ModelObject).name).toBe("deep");

  meta(ann.a).remove();
  await publish(ann, { view });
  expect([unit.closed, view.units.opened, await view.units.list()]).toEqual([true, [], []]);
});

test("UNIT-5 a unit that one view closes stays open in another", async () => {
  const shop = await repository();
  const [one, two] = [await shop.read(), await shop.read()];
  const [first, second] = [await one.view.units.createAndOpen(one.a), await two.view.units.open(two.a)];
  first.close();
  expect([first.closed, second.closed, one.view.units.opened]).toEqual([true, false, []]);
  expect(await one.view.units.list()).toHaveLength(1);

  await one.view.units.delete(one.a);
  await two.view.waitFor(one.session.position);
  expect(second.closed).toBe(true);
});

test("UNIT-5 in automatic mode a resource's unit opens and closes as it is loaded and unloaded", async () => {
  const { session, view, resource } = await (await repository()).edit("ann");
  await view.units.create(resource);
  await view.createResource("/plain");
  await view.commit();
  const automatic = await session.openView({ automaticUnits: true });
  await automatic.getResource("/plain");
  const items = await automatic.getResource("/shop/items");
  expect(automatic.units.opened.map(({ root }) => root === items)).toEqual([true]);
  automatic.unload(items);
  expect(automatic.units.opened).toEqual([]);
  await view.getResource("/shop/items");
  expect(view.units.opened).toEqual([]);
});

test("UNIT-6 with move checking, an object cannot be moved out of its unit", async () => {
  const { view, a, b, c, leaf } = await (await repository()).edit("ann");
  await view.units.create(a);
  await view.units.setMoveChecking(true);
  expect(await view.units.checksMoves()).toBe(true);
  // Within a unit, into one, and of a whole one.
  a.detail = leaf;
  leaf.detail = b;
  c.detail = a;
  await view.commit();
  meta(b).remove();
  await view.commit();

  c.children = [leaf];
  await expect(view.commit()).rejects.toMatchObject({ code: "INTEGRITY", problems: [{ object: idOf(leaf) }] });
  await view.units.setMoveChecking(false);
  expect(await view.commit()).toMatchObject({ stored: true });
});
