import { meta, type Notification } from "@orrery/client";
import { expect, it } from "vitest";
import { collect, failureOf, idOf, namesOf, publish, statesOf, useRepositories } from "./items.js";

const newRepository = useRepositories();

it("TIME-1 a view at a position, time or tag shows the commits up to it, with what was deleted since", async () => {
  const repository = await newRepository();
  const ann = await repository.edit("ann");
  ann.leaf.count = 1;
  const { position, time } = await ann.view.commit();
  await ann.session.tags.create("one");
  await expect.poll(() => Date.now()).toBeGreaterThan(time.getTime());
  meta(ann.a).remove();
  await ann.view.commit();
  for (const at of [position, time, time.toISOString(), "one", `MAIN@${position}`]) {
    const past = await repository.read({ at });
    ann.b.count++;
    const latest = await publish(ann);
    await expect.poll(() => past.session.position).toBe(latest);
    expect([past.view.historical, past.leaf.count, past.b.count]).toEqual([true, 1, 0]);
    expect(namesOf(past.top.children)).toEqual(["a", "b", "c"]);
  }
  expect((await repository.read({ at: position - 1 })).leaf.count).toBe(0);
});

it("TIME-2 a point before the repository's creation or in the future is refused, and its creation is not", async () => {
  const session = await (await newRepository()).connect("ann");
  const [first] = await collect(session.events({ from: 1, until: 1 }));
  const created = (first as { time: Date }).time;
  expect(await (await (await session.openView({ at: created })).getRoot()).list()).toEqual([]);
  const [early, late] = [new Date(created.getTime() - 1), new Date(Date.now() + 3_600_000)];
  for (const at of [early, late, new Date(NaN), 0, -1, 1.5]) {
    await expect(session.openView({ at }), String(at)).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  }
  await expect(session.openView({ at: 999 })).rejects.toThrow(/999/);
  await expect(session.openView({ at: "nowhere" })).rejects.toThrow(/nowhere/);
  await expect(session.openView({ branch: "nowhere" })).rejects.toMatchObject({ code: "NOT_FOUND" });
});

it("TIME-3 a switch tells whether the point changed, fires an event if so, and can return to the head", async () => {
  const repository = await newRepository();
  const [ann, reader] = [await repository.edit("ann"), await repository.read()];
  const { view, a } = reader;
  const start = view.position;
  await ann.session.branches.create("side");
  const events: string[] = [];
  view.on("point", ({ from, to }) => events.push(`${from.branch} ${to.branch}`));
  expect([await view.switchTo({ branch: "MAIN" }), await view.switchTo({ at: null })]).toEqual([false, false]);
  expect([await view.switchTo({ at: start }), await view.switchTo(start)]).toEqual([true, false]);
  ann.a.count = 1;
  await publish(ann);
  expect(await view.switchTo({ branch: "side" })).toBe(true);
  expect([view.branch, view.position, view.historical]).toEqual(["MAIN/side", start, true]);
  expect(await view.switchTo({ branch: "MAIN", at: null })).toBe(true);
  expect([view.historical, a.count]).toEqual([false, 1]);
  ann.a.count = 2;
  await publish(ann, reader);
  expect([a.count, events]).toEqual([2, ["MAIN MAIN", "MAIN MAIN/side", "MAIN/side MAIN"]]);
});

it("TIME-4 INV-4 switching updates the objects in hand, and tells their listeners", async () => {
  const repository = await newRepository();
  const [ann, reader] = [await repository.edit("ann"), await repository.read()];
  const { view, top, a, b, leaf } = reader;
  const start = view.position;
  meta(ann.a).remove();
  ann.b.detail = ann.view.create("Item", { name: "new", children: [ann.view.create("Item", { name: "deep" })] });
  await publish(ann, reader);
  const added = b.detail;
  const heard: Notification[] = [];
  view.on("change", (notification) => heard.push(notification));
  await view.switchTo(start);
  expect([namesOf(top.children), top.children[0] === a, a.children[0] === leaf]).toEqual([["a", "b", "c"], true, true]);
  expect([b.detail, meta(b).version, ...statesOf(a, added)]).toEqual([null, 1, "CLEAN", "INVALID"]);
  expect(failureOf(() => added.name).message).toMatch(/does not exist at the point/);
  expect(heard.map(({ feature, kind, remote }) => `${feature} ${kind} ${remote}`).sort()).toEqual([
    "children add true",
    "detail set true",
  ]);
  await view.switchTo({ at: null });
  expect([b.detail === added, namesOf(added.children), ...statesOf(leaf)]).toEqual([true, ["deep"], "INVALID"]);
});

it("TIME-5 transactions cannot go to the past, nor change branch with edits pending", async () => {
  const { session, view, a } = await (await newRepository()).edit("ann");
  await session.branches.create("side");
  await expect(view.switchTo({ at: 2 })).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  await expect(session.openTransaction({ at: 2 } as object)).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  a.count = 1;
  expect(await view.switchTo("MAIN")).toBe(false);
  await expect(view.switchTo("side")).rejects.toMatchObject({ code: "FAILED_PRECONDITION" });
  await view.commit();
  expect([await view.switchTo("side"), a.count]).toEqual([true, 0]);
  a.count = 2;
  expect((await view.commit()).branch).toBe("MAIN/side");
});

it("TIME-6 comparing gives what leads from the source to the view, with labels", async () => {
  const repository = await newRepository();
  const ann = await repository.edit("ann");
  await ann.session.branches.create("side");
  const bob = await repository.edit("bob", { branch: "side" });
  const [b, c] = [idOf(bob.b), idOf(bob.c)];
  ann.a.count = 1;
  meta(bob.b).remove();
  bob.c.detail = bob.view.create("Item");
  await Promise.all([publish(ann), publish(bob)]);
  const difference = await bob.view.compare("MAIN");
  expect([difference.created, difference.deleted]).toEqual([[idOf(bob.c.detail)], [b]]);
  expect(difference.changed.toSorted()).toEqual([idOf(bob.top), idOf(bob.a), c].sort());
  expect(difference.changes.find(({ id }) => id === idOf(bob.a))?.deltas).toEqual([
    { feature: "count", kind: "set", oldValue: 1, newValue: 0 },
  ]);
  expect([difference.labels.get(b), difference.to.branch]).toEqual(['Item "b"', "MAIN/side"]);
  expect((await ann.session.compare(bob.view, "MAIN")).created).toEqual([b]);
  expect((await bob.view.compare(bob.view)).changes).toEqual([]);
});

it("TIME-7 a view's history has the commits that led to it, and an object's those that touched it", async () => {
  const repository = await newRepository();
  const ann = await repository.edit("ann");
  ann.a.count = 1;
  const first = await ann.view.commit({ comment: "a" });
  await ann.session.branches.create("side");
  const bob = await repository.edit("bob", { branch: "side" });
  bob.b.count = 1;
  await bob.view.commit({ comment: "b" });
  ann.c.count = 1;
  await ann.view.commit({ comment: "c" });
  const listed = async (commits: AsyncIterable<{ branch: string; comment: string }>): Promise<string[]> =>
    (await collect(commits)).map(({ branch, comment }) => `${branch} ${comment}`);
  expect(await listed(bob.view.history())).toEqual(["MAIN/side b", "MAIN a", "MAIN "]);
  expect(await listed(ann.view.history(ann.b))).toEqual(["MAIN "]);
  expect(await listed(ann.view.history(ann.resource, { limit: 2 }))).toEqual(["MAIN c", "MAIN a"]);
  expect(await listed(ann.session.history({ branch: "side", object: idOf(ann.b) }))).toEqual(["MAIN/side b", "MAIN "]);
  expect(await listed(ann.session.history({ at: first.position, limit: 1 }))).toEqual(["MAIN a"]);
});

it("TIME-8 a revert makes the way back uncommitted changes, and deleted objects return under their ids", async () => {
  const repository = await newRepository();
  const [ann, bob, reader] = [await repository.edit("ann"), await repository.edit("bob"), await repository.read()];
  const start = ann.view.position;
  const ids = [idOf(ann.a), idOf(ann.leaf)];
  meta(ann.a).remove();
  ann.b.detail = ann.view.create("Item", { next: ann.c });
  await ann.view.createResource("/other/later");
  await publish(ann, bob, reader);
  const added = bob.b.detail;

  expect((await bob.view.revert(start)).created.toSorted()).toEqual(ids.toSorted());
  expect([bob.top.children[0] === bob.a, ...statesOf(bob.leaf, added)]).toEqual([true, "NEW", "TRANSIENT"]);
  await expect(bob.view.revert(start)).rejects.toMatchObject({ code: "FAILED_PRECONDITION" });
  bob.view.rollback();
  expect([bob.view.dirty, ...statesOf(bob.leaf, added)]).toEqual([false, "INVALID", "CLEAN"]);

  const blind = await bob.session.openTransaction();
  await blind.revert(start);
  expect(await blind.hasResource("/other")).toBe(false);
  await publish({ view: blind }, reader);
  expect([reader.top.children[0] === reader.a, reader.leaf.name, reader.c.previous]).toEqual([true, "leaf", null]);
  expect((await blind.compare(start)).changes).toEqual([]);
});

it("TIME-8 a transaction reverts only to its own history", async () => {
  const repository = await newRepository();
  const ann = await repository.edit("ann");
  const start = ann.view.position;
  ann.a.count = 1;
  await publish(ann);
  await ann.session.branches.create("side");
  const bob = await repository.edit("bob", { branch: "side" });
  ann.a.count = 2;
  bob.b.count = 2;
  await Promise.all([publish(ann), publish(bob)]);
  await expect(bob.view.revert("MAIN")).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  await expect(ann.view.revert("side")).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  await bob.view.revert({ branch: "MAIN", at: start });
  expect([bob.a.count, bob.b.count]).toEqual([0, 0]);
});
