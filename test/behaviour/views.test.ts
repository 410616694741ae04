import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { connect, meta, type ModelObject, type StateChange, type View } from "@orrery/client";
import { expect, it, onTestFinished } from "vitest";
import { failureOf, idOf, namesOf, publish, statesOf, useRepositories } from "./items.js";
import { countingProxy } from "./proxy.js";

const newRepository = useRepositories();
setFlagsFromString("--expose-gc");
const collectGarbage = runInNewContext("gc") as () => void;

it("VIEW-1 a view opens on the head, with every commit acknowledged before", async () => {
  const repository = await newRepository();
  const [ann, session] = [await repository.edit("ann"), await repository.connect("bob")];
  for (let count = 1; count <= 5; count++) {
    ann.a.count = count;
    const { position } = await ann.view.commit();
    const view = await session.openView();
    expect([view.position, (await view.getObject(idOf(ann.a))).count]).toEqual([position, count]);
  }
});

it("VIEW-2 every mutation in a read-only view fails at once", async () => {
  const { session, view, resource, top, a, b } = await (await newRepository()).read();
  const stranger = (await session.openTransaction()).create("Item");
  const mutations = [
    () => (a.name = "new"),
    () => (a.link = b),
    () => top.tags.push("w"),
    () => top.tags.pop(),
    () => top.tags.reverse(),
    () => (top.tags[0] = "w"),
    () => (top.tags.length = 0),
    () => top.children.move(0, 1),
    () => top.children.remove(a),
    () => meta(a).unset("name"),
    () => meta(a).remove(),
    () => resource.contents.pop(),
    () => resource.delete(),
    () => stranger.children.push(a),
  ];
  for (const mutation of mutations) expect(failureOf(mutation).code, mutation.toString()).toBe("READ_ONLY");
  await expect(resource.moveTo("/elsewhere")).rejects.toMatchObject({ code: "READ_ONLY" });
  expect([view.dirty, view.hasConflict, [...top.tags]]).toEqual([false, false, ["x", "y", "z"]]);
});

it("VIEW-3 a view has one instance for an id, and shares none", async () => {
  const { session, view, top, a } = await (await newRepository()).read();
  const other = await session.openView();
  const [first, second] = await Promise.all([other.getObject(idOf(a)), other.getObject(idOf(a))]);
  expect(await view.getObject(idOf(a))).toBe(top.children[0]);
  expect(a.parent).toBe(top);
  expect(first).toBe(second);
  expect(first === a).toBe(false);
});

it("VIEW-4 lookup by id loads on demand, and an absent id is not found", async () => {
  const { session, leaf } = await (await newRepository()).read();
  const view = await session.openView();
  expect((await view.getObject(idOf(leaf))).name).toBe("leaf");
  expect(await view.getObject(null)).toBeNull();
  for (const id of ["absent", "", "not an id"]) {
    await expect(view.getObject(id)).rejects.toMatchObject({ code: "NOT_FOUND" });
  }
});

it("VIEW-5 with loading off, an object that is not held is null", async () => {
  const { session, a } = await (await newRepository()).read();
  const view = await session.openView();
  expect(await view.getObject(idOf(a), { load: false })).toBeNull();
  expect(view.isRegistered(idOf(a))).toBe(false);
  const loaded = await view.getObject(idOf(a));
  expect(await view.getObject(idOf(a), { load: false })).toBe(loaded);
  expect(view.isRegistered(idOf(a))).toBe(true);
});

it("VIEW-6 batch lookup maps ids to objects and omits unknown ones", async () => {
  const { session, b, leaf } = await (await newRepository()).read();
  const found = await (await session.openView()).getObjects([idOf(b), "absent", idOf(leaf), idOf(b)]);
  expect([...found.keys()]).toEqual([idOf(b), idOf(leaf)]);
  expect(namesOf(found.values())).toEqual(["b", "leaf"]);
});

it("VIEW-11 a closed view cannot be used, and a session closes its views", async () => {
  const { session, view, top, resource } = await (await newRepository()).read();
  const [other, tags] = [await session.openTransaction(), top.tags];
  let heard = 0;
  other.on("close", () => heard++);
  await view.close();
  for (const use of [() => top.name, () => tags.length, () => resource.contents]) {
    expect(failureOf(use).code).toBe("CLOSED");
  }
  await expect(view.getResource("/shop/items")).rejects.toMatchObject({ code: "CLOSED" });
  expect(other.closed).toBe(false);
  await session.close();
  expect([other.closed, heard]).toEqual([true, 1]);
  await expect(other.commit()).rejects.toMatchObject({ code: "CLOSED" });
  await expect(session.openView()).rejects.toMatchObject({ code: "CLOSED" });
});

it("VIEW-13 a resource loads to a depth, and a subtree loads and unloads on request", async () => {
  const view = await (await (await newRepository()).connect("ann")).openView();
  const [top] = (await view.getResource("/shop/items", { depth: 1 })).contents;
  const [a, b] = top?.children ?? [];
  expect(statesOf(a, b)).toEqual(["PROXY", "PROXY"]);
  await view.load(a);
  const [leaf] = a.children;
  expect(statesOf(a, leaf, b)).toEqual(["CLEAN", "CLEAN", "PROXY"]);
  view.unload(a);
  expect(statesOf(a, leaf)).toEqual(["PROXY", "PROXY"]);
  await view.getResource("/shop/items");
  expect(namesOf([a, leaf, b])).toEqual(["a", "leaf", "b"]);
});

it("VIEW-13 VIEW-8 only unedited, unreachable objects are collected", async () => {
  const { session, b, leaf } = await (await newRepository()).read();
  const [forgetful, holding, editing] = [
    await session.openView(),
    await session.openView(),
    await session.openTransaction(),
  ];
  const load = async (): Promise<void> => {
    await forgetful.getResource("/shop/items");
    (await editing.getObject(idOf(b))).count = 1;
  };
  const evicted: string[] = [];
  forgetful.on("registration", ({ kind, id }) => kind === "evict" && evicted.push(id));
  await load();
  const held = await holding.getResource("/shop/items");
  await expect
    .poll(() => {
      collectGarbage();
      return [forgetful.isRegistered(idOf(leaf)), evicted.includes(idOf(leaf))];
    })
    .toEqual([false, true]);
  expect(held.contents[0]?.children[0].children[0].name).toBe("leaf");
  expect((await editing.getObject(idOf(b))).count).toBe(1);
  expect((await forgetful.getObject(idOf(leaf))).name).toBe("leaf");
});

it("VIEW-13 a container that came along with one of its many children keeps the loaded ones, and follows deletions", async () => {
  const repository = await newRepository();
  const ann = await repository.edit("ann");
  const names = Array.from({ length: 200 }, (_, index) => `child ${index}`);
  const children = names.map((name) => ann.view.create("Item", { name }));
  ann.leaf.children.push(...children);
  await ann.view.commit();
  const session = await repository.connect("bob");
  const [keeping, following, forgetful] = await Promise.all([0, 1, 2].map(() => session.openView()));
  const containerIn = async (view: View) => meta(await view.getObject(idOf(children[0]))).container as ModelObject;
  const kept = await containerIn(keeping);
  await keeping.getObject(idOf(children[1]));
  await containerIn(forgetful);
  await expect.poll(() => (collectGarbage(), forgetful.isRegistered(idOf(children[0])))).toBe(false);
  expect(kept.children).toHaveLength(200);
  expect(statesOf(...kept.children.slice(0, 3))).toEqual(["CLEAN", "CLEAN", "PROXY"]);

  const followed = await containerIn(following);
  const deleted: ModelObject[] = [];
  following.on("update", (update) => deleted.push(...update.deleted));
  const lastId = idOf(children[199]);
  meta(children[199]).remove();
  await following.waitFor((await ann.view.commit()).position);
  expect([deleted.map(idOf), statesOf(...deleted)]).toEqual([[lastId], ["INVALID"]]);
  await following.load(followed, { depth: 1 });
  expect(namesOf(followed.children)).toEqual(names.slice(0, -1));
});

it("VIEW-13 a resource that was loaded whole stays whole, and one that was unloaded comes back current", async () => {
  const repository = await newRepository();
  const [ann, reader] = [await repository.edit("ann"), await repository.read()];
  ann.b.detail = ann.view.create("Item", { children: [ann.view.create("Item", { name: "deep" })] });
  await publish(ann, reader);
  expect(namesOf(reader.b.detail.children)).toEqual(["deep"]);
  reader.view.unload(reader.resource);
  ann.c.children.push(ann.a);
  ann.leaf.count = 1;
  await publish(ann, reader);
  await reader.view.getResource("/shop/items");
  expect([namesOf(reader.c.children), reader.leaf.count]).toEqual([["a"], 1]);
});

it("VIEW-6 VIEW-13 opening a view, a batch lookup, a resource and a subtree each take one round trip", async () => {
  const repository = await newRepository();
  const [{ top, b, leaf }, proxy] = [await repository.read(), await countingProxy(repository.url)];
  const session = await connect(proxy.url);
  onTestFinished(() => session.close());
  expect(await proxy.callsOf(() => session.openView({ branch: "MAIN" }))).toEqual(["Attach"]);
  const loads: ((view: View) => Promise<unknown>)[] = [
    (view) => view.getObjects([idOf(b), idOf(leaf), "absent"]),
    (view) => view.getResource("/shop/items"),
    (view) => view.getResource("/shop/items", { depth: 3 }),
    (view) => view.getObject(idOf(top), { depth: Infinity }),
  ];
  for (const load of loads) {
    const view = await session.openView();
    const held: unknown[] = [];
    expect(await proxy.callsOf(async () => held.push(await load(view))), load.toString()).toHaveLength(1);
    expect([view.isRegistered(idOf(leaf)), held.length]).toEqual([true, 1]);
  }
});

it("VIEW-7 a view gives its own instance of another view's object", async () => {
  const repository = await newRepository();
  const [ann, reader, stranger] = [
    await repository.edit("ann"),
    await repository.read(),
    await (await newRepository()).read(),
  ];
  const added = ann.view.create("Item");
  expect(await reader.view.getObject(added)).toBeNull();
  ann.b.detail = added;
  expect([(await reader.view.getObject(ann.a)) === reader.a, (await ann.view.getObject(added)) === added]).toEqual([
    true,
    true,
  ]);
  await expect(reader.view.getObject(added)).rejects.toMatchObject({ code: "NOT_FOUND" });
  await expect(reader.view.getObject(stranger.a)).rejects.toThrow(/another repository/);
});

it("VIEW-8 handlers hear of each change of state, and of objects that enter and leave", async () => {
  const repository = await newRepository();
  const [ann, bob] = [await repository.edit("ann"), await repository.edit("bob")];
  const added = bob.view.create("Item");
  const names = new Map(Object.entries({ added, b: bob.b, c: bob.c }).map(([name, object]) => [object, name]));
  const heard: string[] = [];
  const note = (object: ModelObject, text: string): unknown =>
    names.has(object) && heard.push(`${names.get(object)} ${text}`);
  const onState = ({ object, oldState, newState }: StateChange): unknown => note(object, `${oldState} ${newState}`);
  bob.view.on("state", onState);
  bob.view.on("registration", (event) => event.kind !== "evict" && note(event.object, event.kind));
  const steps: [() => unknown, string[]][] = [
    [() => (bob.b.detail = added), ["added TRANSIENT NEW", "added enter", "b CLEAN DIRTY"]],
    [() => publish(bob, ann), ["added NEW CLEAN", "b DIRTY CLEAN"]],
    [() => bob.view.unload(added), ["added CLEAN PROXY", "added leave"]],
    [() => bob.view.load(added), ["added PROXY CLEAN", "added enter"]],
    [() => ([ann.c.count, bob.c.count] = [1, 2]), ["c CLEAN DIRTY"]],
    [() => publish(ann, bob), ["c DIRTY CONFLICT"]],
    [() => bob.view.rollback(), ["c CONFLICT CLEAN"]],
    [() => (meta(ann.c).remove(), publish(ann, bob)), ["c CLEAN INVALID", "c leave"]],
  ];
  for (const [step, expected] of steps) {
    await step();
    expect(heard.splice(0).sort(), step.toString()).toEqual(expected.sort());
  }
  expect(bob.view.listeners("state")).toEqual([onState]);
  bob.view.off("state", onState);
  bob.b.count = 1;
  expect([heard, bob.view.listeners("state")]).toEqual([[], []]);
});

it("VIEW-10 a view has its session, its properties, and options whose changes fire events", async () => {
  const { session, view } = await (await newRepository()).read({ pathCache: null });
  const changes: unknown[] = [];
  view.on("options", (change) => changes.push(change));
  await view.setOptions({ passiveUpdates: false, pathCache: null });
  expect(changes).toEqual([{ name: "passiveUpdates", oldValue: true, newValue: false }]);
  expect(view.options).toMatchObject({ passiveUpdates: false, pathCache: null });
  view.properties.editor = "mine";
  expect([view.session === session, view.properties, (await session.openView()).properties]).toEqual([
    true,
    { editor: "mine" },
    {},
  ]);
});

it("VIEW-12 a property handles the use of objects after the view is closed", async () => {
  const { view, a } = await (await newRepository()).edit("ann");
  const uses: unknown[] = [];
  view.properties.timeTravel = false;
  view.properties.onUseAfterClose = ({ code }, object) => uses.push([code, object === a]);
  await view.close();
  expect([a.name, uses]).toEqual(["a", [["CLOSED", true]]]);
  expect([failureOf(() => (a.name = "new")).code, view.properties.timeTravel]).toEqual(["CLOSED", false]);
});

it("VIEW-13 a partly loaded object that moves into a whole resource brings the rest of its contents", async () => {
  const repository = await newRepository();
  const ann = await repository.edit("ann");
  const target = await ann.view.createResource("/target");
  await publish(ann);
  const view = await (await repository.connect("bob")).openView();
  const [whole, a] = [await view.getResource("/target"), await view.getObject(idOf(ann.a))];
  meta(ann.a).remove();
  target.contents.push(ann.a);
  await publish(ann, { view });
  expect([whole.contents[0] === a, namesOf(a.children)]).toEqual([true, ["leaf"]]);
});
