import { meta } from "@orrery/client";
import { expect, it } from "vitest";
import { failureOf, idOf, namesOf, publish, race, statesOf, useRepositories } from "./items.js";

const newRepository = useRepositories();

it("RES-1 " / " is a folder that is always there, and lists what is at the top", async () => {
  const { view } = await (await newRepository()).edit("ann");
  await view.createResource("/notes");
  const root = await view.getRoot();
  expect([root.path, namesOf(await root.list())]).toEqual(["/", ["notes", "shop"]]);
  expect(failureOf(() => root.delete()).code).toBe("INVALID_ARGUMENT");
});

it("RES-2 the leading slash is optional, and a name is neither empty nor a dot", async () => {
  const { view, resource } = await (await newRepository()).edit("ann");
  expect(await view.getResource("shop/items")).toBe(resource);
  for (const path of ["/shop//new", "/shop/./new", "/."]) {
    await expect(view.createResource(path), path).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  }
  expect(view.dirty).toBe(false);
});

it("RES-3 hasResource is true of any node, and counts a transaction's own edits", async () => {
  const { session, view, resource } = await (await newRepository()).edit("ann");
  await view.createFolder("/new");
  resource.delete();
  const paths = ["/", "/shop", "/shop/items", "/new", "/shop/items/below"];
  const other = await session.openView();
  expect(await Promise.all(paths.map((path) => view.hasResource(path)))).toEqual([true, true, false, true, false]);
  expect(await Promise.all(paths.map((path) => other.hasResource(path)))).toEqual([true, true, true, false, false]);
});

it("RES-4 a lookup refuses an empty path, and a node of the wrong kind", async () => {
  const view = await (await (await newRepository()).connect("ann")).openView();
  expect(await view.getResource("/shop/items", { load: false })).toBeNull();
  await expect(view.getNode("/shop/absent")).rejects.toMatchObject({ code: "NOT_FOUND" });
  await expect(view.getResource("/shop")).rejects.toThrow("is a folder");
  await expect(view.getFolder("/shop/items")).rejects.toThrow("is a resource");
  const resource = await view.getResource("/shop/items");
  expect(await view.getResource("/shop/items", { load: false })).toBe(resource);
});

it("RES-5 creating a node creates its folders, and get-or-create reuses a node", async () => {
  const { session, resource } = await (await newRepository()).read();
  const tx = await session.openTransaction();
  await Promise.all([tx.createResource("/shop/x/y/one"), tx.createResource("/shop/x/y/two")]);
  await expect(tx.createResource("/shop/items/below")).rejects.toThrow("not a folder");
  await expect(tx.createResource("/shop/items")).rejects.toMatchObject({ code: "ALREADY_EXISTS" });
  expect((await tx.getOrCreateResource("/shop/items")).id).toBe(resource.id);
  expect(await tx.getOrCreateFolder("/made")).toBe(await tx.getOrCreateFolder("/made"));
  await tx.commit();
  expect(namesOf(await (await (await session.openView()).getFolder("/shop/x/y")).list())).toEqual(["one", "two"]);
});

it("RES-6 a node that is moved or renamed keeps its id, and an occupied path fails at once", async () => {
  const repository = await newRepository();
  const [watcher, session] = [await repository.read(), await repository.connect("ann")];
  const view = await session.openTransaction();
  const shop = await view.getFolder("/shop");
  await view.createResource("/taken");
  await expect(shop.moveTo("/taken")).rejects.toMatchObject({ code: "ALREADY_EXISTS" });
  await expect(shop.moveTo("/shop/inside")).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  await shop.moveTo("/town/store");
  expect((await view.getNode("/town/store/items")).id).toBe(watcher.resource.id);
  await publish({ view }, watcher);
  expect(watcher.resource.path).toBe("/town/store/items");
  for (const reader of [watcher.view, await session.openView()]) {
    expect((await reader.getResource("/town/store/items")).id).toBe(watcher.resource.id);
    expect(await reader.hasResource("/shop")).toBe(false);
  }
});

it("RES-7 a deleted node takes even its unloaded contents along, and its path can be used again", async () => {
  const repository = await newRepository();
  const watcher = await repository.read();
  const view = await (await repository.connect("ann")).openTransaction();
  (await view.getFolder("/shop")).delete();
  await publish({ view }, watcher);
  expect(statesOf(watcher.top, watcher.leaf)).toEqual(["INVALID", "INVALID"]);
  await expect(view.getObject(idOf(watcher.leaf))).rejects.toMatchObject({ code: "NOT_FOUND" });
  await view.createResource("/shop/items");
  await publish({ view }, watcher);
  expect((await watcher.view.getResource("/shop/items")).contents).toHaveLength(0);
});

it("RES-7 a node can be replaced within one commit", async () => {
  const { session, view, resource, b } = await (await newRepository()).edit("ann");
  meta(b).remove();
  resource.delete();
  (await view.createResource("/shop/items")).contents.push(b);
  await view.commit();
  expect(namesOf((await (await session.openView()).getResource("/shop/items")).contents)).toEqual(["b"]);
});

it("RES-7 a resource whose root is contained elsewhere cannot be deleted", async () => {
  const { view, a } = await (await newRepository()).edit("ann");
  const part = await view.createResource("/part");
  part.contents.push(a);
  await view.commit();
  part.delete();
  await expect(view.commit()).rejects.toMatchObject({ code: "INTEGRITY" });
});

it.each(["arrives first", "is under way"])(
  "RES-7 deleting a folder conflicts with a new node in it that %s",
  async (when) => {
    const repository = await newRepository();
    const [ann, bob] = [await repository.edit("ann"), await repository.edit("bob")];
    await ann.view.createResource("/shop/new");
    (await bob.view.getFolder("/shop")).delete();
    if (when === "arrives first") await publish(ann, bob);
    expect(await race(ann, bob)).toMatchObject([{ code: "CONFLICT" }]);
  },
);

it("RES-8 the path cache can be replaced or disabled, and renames, moves and deletions clear it", async () => {
  const repository = await newRepository();
  const pathCache = new Map<string, string>();
  const [ann, bob] = [await repository.edit("ann", { pathCache: null }), await repository.edit("bob", { pathCache })];
  ann.resource.contents.push(ann.view.create("Item"));
  await publish(ann, bob);
  expect(pathCache.get("/shop/items")).toBe(bob.resource.id);
  const changes = [
    () => bob.resource.moveTo("/shop/renamed"),
    () => bob.view.rollback(),
    async () => (await ann.resource.moveTo("/moved"), publish(ann, bob)),
    async () => (ann.resource.delete(), publish(ann, bob)),
  ];
  for (const change of changes) {
    await bob.view.getResource(bob.resource.path);
    expect(pathCache.size).toBeGreaterThan(0);
    await change();
    expect(pathCache.size, change.toString()).toBe(0);
  }
  pathCache.set("/wrong", (await bob.view.getFolder("/shop")).id);
  expect(await bob.view.hasResource("/wrong")).toBe(false);
});

it("RES-3 RES-5 a path leads to its node after local and remote renames, and after each kind of rollback", async () => {
  const repository = await newRepository();
  const ann = await repository.edit("ann", { pathCache: null });
  const bob = await repository.edit("bob");
  const held = async (): Promise<string[]> => {
    const names = ["items", "one", "two", "remote"];
    const found = await Promise.all(names.map((name) => ann.view.getResource(`/shop/${name}`, { load: false })));
    return names.filter((_, index) => found[index] === ann.resource);
  };
  await ann.resource.moveTo("/shop/one");
  const savepoint = ann.view.savepoint();
  await ann.resource.moveTo("/shop/two");
  expect(await held()).toEqual(["two"]);
  savepoint.rollback();
  expect(await held()).toEqual(["one"]);
  ann.view.rollback();
  expect(await held()).toEqual(["items"]);
  await bob.resource.moveTo("/shop/remote");
  await publish(bob, ann);
  expect(await held()).toEqual(["remote"]);
});

it("RES-3 RES-5 many new nodes in a stored folder still meet the names that it has, or gets meanwhile", async () => {
  const repository = await newRepository();
  const bob = await repository.edit("bob");
  await bob.view.createResource("/shop/old");
  await bob.view.commit();
  const ann = await repository.edit("ann");
  for (let index = 0; index < 40; index++) await ann.view.createResource(`/shop/new-${index}`);
  await expect(ann.view.createResource("/shop/old")).rejects.toMatchObject({ code: "ALREADY_EXISTS" });
  await bob.view.createResource("/shop/late");
  await publish(bob, ann);
  await expect(ann.view.createResource("/shop/late")).rejects.toMatchObject({ code: "ALREADY_EXISTS" });
  await ann.view.commit();
  expect(await (await ann.view.getFolder("/shop")).list()).toHaveLength(43);
});
