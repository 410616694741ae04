import { meta, type Notification, type Update } from "@orrery/client";
import { expect, it } from "vitest";
import { idOf, namesOf, publish, race, statesOf, useRepositories } from "./items.js";

const newRepository = useRepositories();

it("INV-1 commits reach every view, in order", async () => {
  const repository = await newRepository();
  const ann = await repository.edit("ann");
  const others = [await repository.read(), await repository.edit("bob")];
  const seen = others.map(({ view, a }) => {
    const counts: number[] = [];
    view.on("update", () => counts.push(a.count));
    return counts;
  });
  for (const count of [1, 2, 3, 4]) {
    ann.a.count = count;
    await ann.view.commit();
  }
  for (const counts of seen) await expect.poll(() => counts).toEqual([1, 2, 3, 4]);
});

it("INV-2 an invalidation has the commit's data, ids and deltas, or its ids only", async () => {
  const repository = await newRepository();
  const ann = await repository.edit("ann");
  const view = await (await repository.connect("bob")).openView();
  const [full, brief] = [view.invalidations(), view.invalidations({ idsOnly: true })];
  const [item, gone] = [ann.view.create("Item"), idOf(ann.b)];
  ann.top.children[1] = item;
  const { position, time } = await ann.view.commit({ comment: "Replace b" });
  const expected = { position, time, user: "ann", created: [idOf(item)], changed: [idOf(ann.top)], deleted: [gone] };
  const [first, second] = [(await full.next()).value, (await brief.next()).value];
  for (const event of [first, second]) expect(event).toMatchObject({ ...expected, comment: "Replace b" });
  expect(first.changes).toContainEqual(
    expect.objectContaining({
      id: idOf(ann.top),
      deltas: expect.arrayContaining([
        expect.objectContaining({ feature: "children", kind: "remove", oldValue: gone }),
        expect.objectContaining({ feature: "children", kind: "add", newValue: idOf(item) }),
      ]),
    }),
  );
  for (const { deltas } of second.changes) expect(deltas).toEqual([]);
  await view.close();
  expect((await full.next()).done).toBe(true);
});

it("INV-3 a view fires one event for a commit, with the objects that it holds", async () => {
  const ann = await (await newRepository()).edit("ann");
  const view = await ann.session.openView();
  const leaf = await view.getObject(idOf(ann.leaf));
  const updates: Update[] = [];
  view.on("update", (update) => updates.push(update));
  ann.b.count = 1;
  await publish(ann, { view });
  expect(updates).toHaveLength(0);
  ann.b.count = 2;
  meta(ann.leaf).remove();
  const { position, time } = await ann.view.commit();
  await view.waitFor(position);
  expect(updates.map((x) => [x.time, namesOf(x.changed), x.deleted.map(idOf)])).toEqual([[time, ["a"], [idOf(leaf)]]]);
});

it("INV-4 listeners on an object, a subtree and the view hear local and remote changes, and rollbacks", async () => {
  const repository = await newRepository();
  const [ann, bob] = [await repository.edit("ann"), await repository.edit("bob")];
  const [own, subtree, all]: [unknown[], unknown[], unknown[]] = [[], [], []];
  const into = (heard: unknown[]) => (x: Notification) =>
    heard.push([x.object.name, x.feature, x.kind, x.oldValue, x.newValue, x.index, x.remote]);
  const stop = meta(ann.a).on("change", into(own));
  meta(ann.a).on("change", into(subtree), { subtree: true });
  ann.view.on("change", into(all));
  ann.a.count = 1;
  bob.leaf.tags.push("t");
  await publish(bob, ann);
  bob.top.tags.splice(1, 1);
  await publish(bob, ann);
  stop();
  ann.view.rollback();
  const set = ["a", "count", "set", 0, 1, undefined, false];
  const added = ["leaf", "tags", "add", null, "t", 0, true];
  const removed = ["top", "tags", "remove", "y", null, 1, true];
  const undone = ["a", "count", "set", 1, 0, undefined, false];
  expect([own, subtree, all]).toEqual([[set], [set, added, undone], [set, added, removed, undone]]);
});

it("INV-5 a reader never sees half of a commit, nor a late load from another position", async () => {
  const repository = await newRepository();
  const [ann, session] = [await repository.edit("ann"), await repository.connect("bob")];
  const watcher = await repository.read();
  const gaps = new Set<number>();
  watcher.view.on("change", () => gaps.add(watcher.b.count - watcher.leaf.count));
  const write = async (): Promise<void> => {
    for (let count = 1; count <= 40; count++) {
      ann.b.count = ann.leaf.count = count;
      await ann.view.commit();
    }
  };
  const read = async (): Promise<void> => {
    for (let count = 0; count < 40;) {
      const view = await session.openView();
      const b = await view.getObject(idOf(ann.b));
      const leaf = await view.getObject(idOf(ann.leaf));
      gaps.add((count = b.count) - leaf.count);
      await view.close();
    }
  };
  await Promise.all([write(), read()]);
  expect([...gaps]).toEqual([0]);
});

it("INV-5 a commit moves its view to its position, with everything before it", async () => {
  const repository = await newRepository();
  const [ann, bob] = [await repository.edit("ann"), await repository.edit("bob")];
  ann.a.count = bob.b.count = 1;
  await ann.view.commit();
  const { position } = await bob.view.commit();
  expect([bob.view.position, bob.a.count]).toEqual([position, 1]);
});

it("INV-5 an object that moves in from what is not loaded comes with its contents", async () => {
  const repository = await newRepository();
  const ann = await repository.edit("ann");
  const far = await ann.view.createResource("/far");
  await ann.view.commit();
  const view = await ann.session.openView();
  const watched = await view.getResource("/far");
  meta(ann.a).remove();
  far.contents.push(ann.a);
  await publish(ann, { view });
  expect(namesOf(watched.contents[0]?.children)).toEqual(["leaf"]);
});

it("INV-8 waiting for a position is true once it is reached, and false on timeout", async () => {
  const repository = await newRepository();
  const [ann, { view }] = [await repository.edit("ann"), await repository.read()];
  const next = view.position + 1;
  expect(await view.waitFor(next, { timeoutMs: 10 })).toBe(false);
  const during: boolean[] = [];
  view.on("update", () => during.push(view.invalidating));
  const reached = view.waitFor(next);
  ann.a.count = 1;
  await ann.view.commit();
  expect([await reached, during, view.invalidating]).toEqual([true, [true], false]);
});

it.each(["the deletion", "the reference"])(
  "INV-9 a reference and a deletion conflict when %s is first",
  async (first) => {
    const repository = await newRepository();
    const [ann, bob] = [await repository.edit("ann"), await repository.edit("bob")];
    meta(ann.a).remove();
    bob.b.link = bob.leaf;
    const [earlier, later] = first === "the deletion" ? [ann, bob] : [bob, ann];
    await publish(earlier, later);
    expect(statesOf(...later.view.conflictingObjects)).toEqual(["CONFLICT"]);
    await expect(later.view.commit()).rejects.toMatchObject({ code: "CONFLICT" });
  },
);

it.each(["the deletion", "the reference"])(
  "INV-9 they conflict in the store too when %s is sent first",
  async (first) => {
    const repository = await newRepository();
    const [ann, bob] = [await repository.edit("ann"), await repository.edit("bob")];
    meta(ann.a).remove();
    bob.b.link = bob.leaf;
    expect(await (first === "the deletion" ? race(ann, bob) : race(bob, ann))).toMatchObject([{ code: "CONFLICT" }]);
  },
);

it("INV-4 a copy that is kept by notifications alone stays equal to the list", async () => {
  const repository = await newRepository();
  const [ann, bob] = [await repository.edit("ann"), await repository.edit("bob")];
  const copy: unknown[] = [...ann.top.tags];
  meta(ann.top).on("change", ({ kind, index = 0, from = index, newValue }) => {
    if (kind !== "add") copy.splice(from, 1);
    if (kind !== "remove") copy.splice(index, 0, newValue);
  });
  ann.top.tags.move(0, 2);
  bob.top.tags.splice(1, 1, "1", "2");
  await publish(bob, ann);
  expect(copy).toEqual([...ann.top.tags]);
  bob.top.tags.unshift("3");
  await race(bob, ann);
  await ann.view.waitFor(bob.view.position);
  expect(copy).toEqual([...ann.top.tags]);
  ann.top.tags.sort();
  ann.view.rollback();
  expect(copy).toEqual([...ann.top.tags]);
});

it("INV-4 an edit that a listener makes during its transaction's commit is kept for the next", async () => {
  const repository = await newRepository();
  const ann = await repository.edit("ann");
  const stop = ann.view.on("update", () => ann.a.count++);
  ann.a.count = 1;
  await ann.view.commit();
  stop();
  expect([ann.a.count, ann.view.dirty]).toEqual([2, true]);
  await ann.view.commit();
  expect((await repository.read()).a.count).toBe(2);
});
