import { ExternalReference, meta } from "@orrery/client";
import { expect, it } from "vitest";
import { failureOf, idOf, namesOf, publish, statesOf, useRepositories } from "./items.js";

const newRepository = useRepositories();

it("OBJ-1 attaching a transient object makes it and its contents new", async () => {
  const { view, resource, b } = await (await newRepository()).edit("ann");
  const [inner, root] = [view.create("Item"), view.create("Item")];
  const outer = view.create("Item", { children: [inner] });
  expect(statesOf(outer, inner, root)).toEqual(["TRANSIENT", "TRANSIENT", "TRANSIENT"]);
  expect(view.dirty).toBe(false);
  b.detail = outer;
  resource.contents.push(root);
  expect(statesOf(outer, inner, root)).toEqual(["NEW", "NEW", "NEW"]);
});

it("OBJ-2 an id is permanent from attachment on, and versions count commits", async () => {
  const { view, b } = await (await newRepository()).edit("ann");
  const item = view.create("Item");
  b.children.push(item);
  const id = idOf(item);
  await view.commit();
  expect([idOf(item), meta(item).version, meta(b).version]).toEqual([id, 1, 2]);
  item.count = 1;
  item.name = "named";
  await view.commit();
  expect([idOf(item), meta(item).version, meta(b).version]).toEqual([id, 2, 2]);
  expect(statesOf(item, b)).toEqual(["CLEAN", "CLEAN"]);
});

it("OBJ-3 a write makes an object dirty, and restoring its values clean", async () => {
  const { view, top } = await (await newRepository()).edit("ann");
  top.name = "other";
  top.size = 1;
  top.tags.shift();
  expect(statesOf(top)).toEqual(["DIRTY"]);
  top.name = "top";
  top.size = 7;
  expect(statesOf(top)).toEqual(["DIRTY"]);
  top.tags.unshift("x");
  expect([meta(top).state, view.dirty]).toEqual(["CLEAN", false]);
});

it("OBJ-4 a removed subtree keeps its ids if it is attached again before the commit", async () => {
  const { view, top, a, b, leaf } = await (await newRepository()).edit("ann");
  const ids = [a, leaf].map(idOf);
  top.children.remove(a);
  expect(statesOf(a, leaf)).toEqual(["TRANSIENT", "TRANSIENT"]);
  top.children.unshift(a);
  expect(statesOf(top, a, leaf)).toEqual(["CLEAN", "CLEAN", "CLEAN"]);
  top.children.remove(a);
  b.children.push(a);
  expect(statesOf(a, leaf)).toEqual(["DIRTY", "CLEAN"]);
  expect((await view.commit()).deleted).toEqual([]);
  expect([a, leaf].map(idOf)).toEqual(ids);
});

it("OBJ-4 a commit deletes a removed subtree, which is new if it is attached after that", async () => {
  const repository = await newRepository();
  const { view, top, a, b, leaf } = await repository.edit("ann");
  const ids = [a, leaf].map(idOf);
  top.children.remove(a);
  expect((await view.commit()).deleted.toSorted()).toEqual(ids.toSorted());
  expect(statesOf(a, leaf)).toEqual(["TRANSIENT", "TRANSIENT"]);
  b.children.push(a);
  expect(statesOf(a, leaf)).toEqual(["NEW", "NEW"]);
  await view.commit();
  const found = await (await (await repository.connect("bob")).openView()).getObjects([...ids, idOf(leaf)]);
  expect([...found].map(([id, item]) => [id, item.parent.name])).toEqual([[idOf(leaf), "a"]]);
});

it("OBJ-5 somebody else's commit shows at once, beside my edits or in conflict with them", async () => {
  const repository = await newRepository();
  const [ann, bob] = [await repository.edit("ann"), await repository.edit("bob")];
  bob.a.name = "mine";
  bob.b.count = 2;
  meta(bob.c).remove();
  for (const item of [ann.leaf, ann.a, ann.b, ann.c]) item.count = 1;
  await publish(ann, bob);
  expect(statesOf(bob.leaf, bob.a, bob.b, bob.c)).toEqual(["CLEAN", "DIRTY", "CONFLICT", "CONFLICT"]);
  expect([bob.leaf.count, bob.a.count, bob.a.name, bob.b.count]).toEqual([1, 1, "mine", 2]);
});

it("OBJ-6 a remote deletion makes objects invalid", async () => {
  const repository = await newRepository();
  const [ann, bob] = [await repository.edit("ann"), await repository.edit("bob")];
  bob.view.unload(bob.c);
  bob.b.count = 1;
  ann.top.children = [];
  await publish(ann, bob);
  expect(statesOf(bob.a, bob.leaf, bob.c, bob.b)).toEqual(["INVALID", "INVALID", "INVALID", "INVALID_CONFLICT"]);
});

it("OBJ-7 rollback returns every object to its committed state", async () => {
  const repository = await newRepository();
  const [ann, bob] = [await repository.edit("ann"), await repository.edit("bob")];
  const inner = bob.view.create("Item", { name: "inner" });
  const outer = bob.view.create("Item", { children: [inner] });
  bob.top.children.push(outer);
  bob.top.children.remove(bob.a);
  bob.b.count = bob.c.count = 2;
  ann.b.count = 1;
  meta(ann.c).remove();
  await publish(ann, bob);
  bob.view.rollback();
  expect(statesOf(outer, inner, bob.c)).toEqual(["TRANSIENT", "TRANSIENT", "INVALID"]);
  expect(statesOf(bob.top, bob.a, bob.leaf, bob.b)).toEqual(["CLEAN", "CLEAN", "CLEAN", "CLEAN"]);
  expect([namesOf(bob.top.children), namesOf(outer.children), outer.parent]).toEqual([["a", "b"], ["inner"], null]);
  expect([bob.b.count, bob.view.dirty, bob.view.hasConflict]).toEqual([1, false, false]);
});

it("OBJ-8 touching an invalid object names the commit that deleted it", async () => {
  const repository = await newRepository();
  const [ann, bob] = [await repository.edit("ann"), await repository.edit("bob")];
  meta(ann.b).remove();
  const position = await publish(ann, bob);
  for (const touch of [() => bob.b.name, () => (bob.b.count = 1), () => (bob.a.link = bob.b)]) {
    expect(failureOf(touch)).toMatchObject({ code: "DELETED", message: expect.stringContaining(`commit ${position}`) });
  }
  await expect(bob.view.getObject(idOf(bob.b))).rejects.toMatchObject({ code: "NOT_FOUND" });
});

it("OBJ-9 a proxy says how to load it, and a reference to the outside stays a URI", async () => {
  const repository = await newRepository();
  const ann = await repository.edit("ann");
  ann.top.link = new ExternalReference("../other.xmi#//@children.0");
  await ann.view.commit();
  const view = await ann.session.openView();
  const top = await view.getObject(idOf(ann.top));
  const [a] = top.children;
  expect(failureOf(() => a.name)).toMatchObject({ code: "NOT_LOADED", message: expect.stringContaining("view.load") });
  expect((await view.load(a)).name).toBe("a");
  expect(top.link).toEqual(ann.top.link);
});

it("OBJ-10 a move changes the object and both containers, and no descendant", async () => {
  const { view, top, a, b, leaf } = await (await newRepository()).edit("ann");
  b.detail = a;
  expect([namesOf(top.children), a.parent, meta(a).containingFeature?.name]).toEqual([["b", "c"], null, "detail"]);
  expect((await view.commit()).changed.toSorted()).toEqual([top, a, b].map(idOf).toSorted());
  expect(meta(leaf).version).toBe(1);
});

it("OBJ-10 editing a reference edits its opposite", async () => {
  const repository = await newRepository();
  const ann = await repository.edit("ann");
  ann.a.next = ann.b;
  ann.c.next = ann.b;
  ann.a.owned.push(ann.leaf, ann.c);
  ann.leaf.owner = ann.b;
  ann.a.uses.push(ann.a, ann.b);
  ann.b.usedBy.remove(ann.a);
  await ann.view.commit();
  for (const { a, b, c } of [ann, await repository.read()]) {
    expect([a.next, b.previous.name, c.owner.name]).toEqual([null, "c", "a"]);
    expect([a.owned, b.owned, a.uses, a.usedBy].map(namesOf)).toEqual([["c"], ["leaf"], ["a"], ["a"]]);
  }
});

it("OBJ-10 a contained object may be a root of another resource", async () => {
  const { session, view, a } = await (await newRepository()).edit("ann");
  (await view.createResource("/part")).contents.push(a);
  await view.commit();
  const [root] = (await (await session.openView()).getResource("/part")).contents;
  expect([meta(root?.parent).id, meta(root?.children[0]).resource?.path]).toEqual([idOf(a.parent), "/part"]);
});

it("OBJ-11 an unsettable feature keeps unset apart from default, null and empty", async () => {
  const repository = await newRepository();
  const ann = await repository.edit("ann");
  Object.assign(ann.a, { note: "none", size: 7, marks: [] });
  Object.assign(ann.b, { note: null, marks: [1] });
  const watcher = await repository.read();
  await publish(ann, watcher);
  for (const { a, b, c } of [ann, watcher, await repository.read()]) {
    expect([a.note, b.note, c.note, c.size]).toEqual(["none", null, "none", 7]);
    expect([a, b, c].map((item) => meta(item).isSet("note"))).toEqual([true, true, false]);
    expect([a, b, c].map((item) => meta(item).isSet("marks"))).toEqual([true, true, false]);
    expect(meta(a).isSet("size")).toBe(false);
  }
  for (const item of [ann.a, ann.b]) for (const feature of ["note", "marks"]) meta(item).unset(feature);
  await publish(ann, watcher);
  for (const { a, b } of [ann, watcher, await repository.read()]) {
    expect([a, b].flatMap((item) => [meta(item).isSet("note"), meta(item).isSet("marks")])).not.toContain(true);
  }
});

it("OBJ-12 an edit that cannot be made fails at once and leaves no trace", async () => {
  const { view, top, a, b, leaf } = await (await newRepository()).edit("ann");
  const edits = [
    () => (a.count = "1"),
    () => (a.count = 1.5),
    () => (a.count = 2 ** 31),
    () => (a.count = null),
    () => (a.nmae = "typo"),
    () => (a.link = view.create("Other")),
    () => (a.link = { name: "plain" }),
    () => top.tags.push("w", 1),
    () => top.tags.push("w", "x"),
    () => (top.tags[5] = "w"),
    () => (top.tags.length = 5),
    () => delete top.tags[0],
    () => top.tags.move(0, 3),
    () => a.children.push(null),
    () => a.children.push(a),
    () => leaf.children.push(b, a),
    () => (top.parent = leaf),
    () => view.create("Item", { children: [b], owner: 1 }),
    () => view.create("Item", { children: [b], links: [a, a] }),
    () => view.create("Item", { children: [b], uses: [a, a] }),
    () => view.create("Item", { detail: b, next: a, parent: leaf, children: [a] }),
  ];
  for (const edit of edits) {
    expect(failureOf(edit).code, edit.toString()).toBe("INVALID_ARGUMENT");
    expect(view.dirty, edit.toString()).toBe(false);
  }
});

it("OBJ-12 an object of another view or session is refused as such", async () => {
  const repository = await newRepository();
  const [ann, bob] = [await repository.edit("ann"), await repository.edit("bob")];
  const sibling = await (await ann.session.openTransaction()).getObject(idOf(ann.b));
  expect(failureOf(() => (ann.a.link = sibling)).message).toContain("another view");
  expect(failureOf(() => (ann.a.link = bob.b)).message).toContain("another session");
});

it("OBJ-12 a list does what an array does", async () => {
  const { top } = await (await newRepository()).edit("ann");
  const array = [...top.tags];
  const calls: [string, ...unknown[]][] = [
    ["splice"],
    ["splice", 1, undefined],
    ["push", "b", "a"],
    ["unshift", "c"],
    ["splice", -2, 1, "d", "e"],
    ["sort"],
    ["reverse"],
    ["indexOf", "x"],
    ["concat", ["f"]],
    ["pop"],
    ["shift"],
    ["splice", 2],
    ["splice", 0, 9],
    ["pop"],
  ];
  for (const [method, ...args] of calls) {
    const [actual, expected] = [top.tags, array].map((list) => JSON.stringify([list[method](...args), list]));
    expect(actual, method).toBe(expected);
  }
});

it("OBJ-4 what was not loaded of a removed subtree is removed with it, and comes back with it", async () => {
  const { session, a, b, leaf } = await (await newRepository()).read();
  const tx = await session.openTransaction();
  const [moved, target] = [await tx.getObject(idOf(a)), await tx.getObject(idOf(b))];
  meta(moved).remove();
  await expect(tx.getObject(idOf(leaf))).rejects.toMatchObject({ code: "NOT_FOUND" });
  target.detail = moved;
  expect((await tx.getObject(idOf(leaf))).parent).toBe(moved);
  expect((await tx.commit()).deleted).toEqual([]);
});

it("OBJ-7 a new subtree that was rolled back can be attached and committed", async () => {
  const repository = await newRepository();
  const { view, a, b, c } = await repository.edit("ann");
  const item = view.create("Item", { name: "new", children: [view.create("Item", { name: "inner" }), b], next: a });
  c.detail = item;
  view.rollback();
  expect([namesOf(item.children), item.next, a.previous, b.parent.name]).toEqual([["inner"], null, null, "top"]);
  c.detail = item;
  await view.commit();
  expect(namesOf((await repository.read()).c.detail.children)).toEqual(["inner"]);
});
