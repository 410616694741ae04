import { meta } from "@orrery/client";
import { expect, it } from "vitest";
import { collect, failureOf, idOf, publish, useRepositories } from "./items.js";

const newRepository = useRepositories();

it("BR-1 MAIN is always there, and creating a branch copies nothing", async () => {
  const session = await (await newRepository()).connect("ann");
  const { branches, position } = session;
  expect(await branches.list()).toEqual([{ id: 0, name: "MAIN", path: "MAIN", parent: null, base: 0 }]);
  await expect(branches.rename("MAIN", "other")).rejects.toThrow(/MAIN/);
  await expect(branches.delete("MAIN")).rejects.toThrow(/MAIN/);
  await branches.create("side");
  const events = await collect(session.events({ from: position + 1, until: session.position }));
  expect(events.map(({ kind }) => kind)).toEqual(["branch"]);
});

it("BR-2 names are unique among siblings, and a branch is found by id or path", async () => {
  const repository = await newRepository();
  const [{ branches }, other] = [await repository.connect("ann"), await repository.connect("bob")];
  await branches.create("a");
  await branches.create("b");
  const inner = await branches.create("b", { parent: "a" });
  expect(inner).toMatchObject({ path: "MAIN/a/b", parent: "MAIN/a" });
  for (const name of ["", "x/y"]) {
    await expect(branches.create(name)).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
    await expect(branches.rename("a", name)).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  }
  await expect(branches.create("a")).rejects.toMatchObject({ code: "ALREADY_EXISTS" });
  await expect(branches.rename("a", "b")).rejects.toMatchObject({ code: "ALREADY_EXISTS" });
  await expect(other.openView({ branch: "b" })).rejects.toThrow(/MAIN\/b, MAIN\/a\/b/);
  const view = await other.openView({ branch: "MAIN/a/b" });
  await branches.rename("a", "c");
  expect(await other.branches.get(inner.id)).toEqual({ ...inner, path: "MAIN/c/b", parent: "MAIN/c" });
  expect([(await other.branches.get("MAIN/c/b"))?.id, view.branch]).toEqual([inner.id, "MAIN/c/b"]);
  expect([await other.branches.get("MAIN/a/b"), await other.branches.get(99)]).toEqual([null, null]);
});

it("BR-3 BR-5 a branch starts from its parent at the base, and shows its parent before that", async () => {
  const repository = await newRepository();
  const ann = await repository.edit("ann");
  ann.a.count = 1;
  const first = await ann.view.commit();
  await expect.poll(() => Date.now()).toBeGreaterThan(first.time.getTime());
  ann.a.count = 2;
  await publish(ann);
  const bases = { position: first.position, time: first.time, future: new Date(Date.now() + 60_000), now: undefined };
  const counts: number[] = [];
  for (const [name, at] of Object.entries(bases)) {
    await ann.session.branches.create(name, { at });
    counts.push((await repository.read({ branch: name })).a.count);
  }
  expect(counts).toEqual([1, 1, 2, 2]);
  expect((await repository.read({ branch: "now", at: first.time })).a.count).toBe(1);
  expect((await repository.read({ branch: "now", at: first.position - 1 })).a.count).toBe(0);
});

it("BR-4 INV-1 commits reach the head views of their own branch and no others, and ids are shared", async () => {
  const repository = await newRepository();
  const ann = await repository.edit("ann");
  ann.a.count = 1;
  await publish(ann);
  await ann.session.branches.create("side");
  const [bob, reader] = [await repository.edit("bob", { branch: "side" }), await repository.read({ branch: "side" })];
  const heard = reader.view.invalidations();
  ann.b.count = 1;
  await publish(ann, bob, reader);
  bob.a.count = 5;
  const position = await publish(bob, ann, reader);
  expect([ann.a.count, ann.b.count, reader.a.count, reader.b.count]).toEqual([1, 1, 5, 0]);
  expect([idOf(reader.a), meta(reader.a).version, meta(ann.a).version]).toEqual([idOf(ann.a), 1, 2]);
  expect((await heard.next()).value).toMatchObject({ position, branch: "MAIN/side", mergeSource: null });
});

it("BR-6 deleting a branch takes those below it and their tags, closes their views, and is heard of", async () => {
  const repository = await newRepository();
  const [ann, bob] = [await repository.connect("ann"), await repository.connect("bob")];
  const from = ann.position + 1;
  await ann.branches.create("a");
  await ann.branches.create("b", { parent: "a" });
  await ann.tags.create("below", { branch: "b" });
  await ann.branches.rename("b", "c");
  const [doomed, kept] = [await repository.read({ branch: "c" }), await repository.read()];
  expect(await ann.branches.delete("a")).toEqual(["MAIN/a", "MAIN/a/c"]);
  await expect.poll(() => doomed.view.closed).toBe(true);
  expect(failureOf(() => doomed.a.name).message).toMatch(/ann deleted its branch MAIN\/a\/c/);
  expect([kept.view.closed, await bob.tags.list(), await bob.branches.get("MAIN/a")]).toEqual([false, [], null]);
  const events = await collect(bob.events({ from, until: ann.position }));
  expect(events.filter(({ kind }) => kind === "branch")).toMatchObject([
    { change: "created", user: "ann", branch: { path: "MAIN/a" }, previousName: null },
    { change: "created", branch: { path: "MAIN/a/b" } },
    { change: "renamed", branch: { path: "MAIN/a/c" }, previousName: "b" },
    { change: "deleted", deleted: ["MAIN/a", "MAIN/a/c"] },
  ]);
});

it("BR-7 a tag names a fixed point, and can be renamed, moved and deleted", async () => {
  const repository = await newRepository();
  const ann = await repository.edit("ann");
  const { tags, position } = ann.session;
  expect(await tags.create("one")).toEqual({ name: "one", branch: "MAIN", position });
  await expect(tags.create("one")).rejects.toMatchObject({ code: "ALREADY_EXISTS" });
  ann.a.count = 1;
  const commit = await ann.view.commit();
  await tags.rename("one", "two");
  expect([await tags.get("one"), (await repository.read({ at: "two" })).a.count]).toEqual([null, 0]);
  await tags.move("two", commit);
  expect([(await tags.list()).length, (await repository.read({ at: "two" })).a.count]).toEqual([1, 1]);
  await tags.delete("two");
  await expect(tags.delete("two")).rejects.toMatchObject({ code: "NOT_FOUND" });
  const events = await collect(ann.session.events({ from: 1, until: ann.session.position }));
  expect(events.filter(({ kind }) => kind === "tag")).toMatchObject([
    { change: "created", tag: { name: "one" } },
    { change: "changed", tag: { name: "two", position }, previousName: "one" },
    { change: "changed", tag: { position: commit.position } },
    { change: "deleted", tag: null, previousName: "two" },
  ]);
});
