import { connect, MergeConflictError, meta, type Transaction } from "@orrery/client";
import { expect, it, onTestFinished } from "vitest";
import {
  collect,
  ecore,
  idOf,
  ITEMS,
  namesOf,
  publish,
  statesOf,
  useRepositories,
  type Items,
  type Repository,
} from "./items.js";
import { countingProxy } from "./proxy.js";

const newRepository = useRepositories();

type Editor = Items<Transaction>;

async function twoBranches(): Promise<{ repository: Repository; main: Editor; side: Editor }> {
  const repository = await newRepository();
  const main = await repository.edit("ann");
  await main.session.branches.create("side");
  return { repository, main, side: await repository.edit("bob", { branch: "side" }) };
}

async function conflictsOf(merging: Promise<unknown>): Promise<MergeConflictError["conflicts"]> {
  const error = await merging.catch((thrown: unknown) => thrown);
  expect(error).toBeInstanceOf(MergeConflictError);
  return (error as MergeConflictError).conflicts;
}

it("MERGE-1 MERGE-3 a merge takes one-sided changes as uncommitted ones, and added objects keep their ids", async () => {
  const { repository, main, side } = await twoBranches();
  side.b.detail = side.view.create("Item", { name: "added", next: side.c });
  side.top.tags.push("side");
  (await side.view.createResource("/new/file")).contents.push(side.view.create("Item", { name: "root" }));
  main.top.tags.push("main");
  main.b.count = 1;
  for (const { a } of [main, side]) meta(a).remove();
  await Promise.all([publish(main), publish(side)]);
  const merged = await main.view.merge("side");
  expect([merged.created.length, merged.deleted, merged.source?.branch]).toEqual([4, [], "MAIN/side"]);
  expect([idOf(main.b.detail), main.c.previous.name]).toEqual([idOf(side.b.detail), "added"]);
  expect(statesOf(main.b.detail, main.b)).toEqual(["NEW", "DIRTY"]);
  await publish(main);
  const view = await (await repository.connect("cyd")).openView();
  const [top] = (await view.getResource("/shop/items")).contents;
  expect([top?.tags.join(" "), namesOf(top?.children), top?.children[0].count]).toEqual([
    "x y z side main",
    ["b", "c"],
    1,
  ]);
  expect(namesOf((await view.getResource("/new/file")).contents)).toEqual(["root"]);
});

it("MERGE-1 a merge loads only what it touches, in one round trip", async () => {
  const { repository, side } = await twoBranches();
  side.b.count = 1;
  meta(side.leaf).remove();
  await publish(side);
  const proxy = await countingProxy(repository.url);
  const session = await connect(proxy.url);
  onTestFinished(() => session.close());
  const tx = await session.openTransaction();
  expect(await proxy.callsOf(() => tx.merge("side"))).toEqual(["ResolvePoint", "Merge", "Attach"]);
  expect([tx.isRegistered(idOf(side.b)), tx.isRegistered(idOf(side.c))]).toEqual([true, false]);
  expect(namesOf(tx.deletedObjects)).toEqual(["leaf"]);
  expect((await tx.commit()).deleted).toHaveLength(1);
});

it("MERGE-2 a merge needs a clean transaction, and a source that is not its own past", async () => {
  const { main, side } = await twoBranches();
  const fork = (await main.session.branches.get("side"))?.base as number;
  await expect(main.view.merge("MAIN")).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  await expect(side.view.merge({ branch: "MAIN", at: fork })).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  main.a.count = 1;
  await expect(main.view.merge("side")).rejects.toMatchObject({ code: "FAILED_PRECONDITION" });
  await publish(main);
  await side.view.merge("MAIN");
  expect(side.a.count).toBe(1);
});

it("MERGE-3 the common ancestor follows merges in both directions", async () => {
  const { main, side } = await twoBranches();
  for (let count = 1; count <= 4; count++) {
    const [source, target] = count % 2 ? [side, main] : [main, side];
    source.a.count = count;
    await publish(source);
    await target.view.merge(source.view);
    await publish(target);
    expect(target.a.count).toBe(count);
  }
});

it("MERGE-7 conflicts fail the merge with their values, and are settled one by one or all at once", async () => {
  const { main, side } = await twoBranches();
  [main.a.count, main.b.name, side.a.count, side.b.name, side.c.count] = [1, "main", 2, "side", 3];
  await Promise.all([publish(main), publish(side)]);
  const conflicts = await conflictsOf(main.view.merge("side"));
  expect([conflicts.length, main.view.dirty, main.c.count]).toEqual([2, false, 0]);
  expect(conflicts.find(({ feature }) => feature === "name")).toMatchObject({
    ...{ object: idOf(main.b), kind: "value", base: '"b"', source: '"side"', target: '"main"' },
    sourceChange: { deltas: [{ feature: "name", oldValue: "b", newValue: "side" }] },
  });
  const resolve = ({ feature }: { feature: string | null }): "source" | undefined =>
    feature === "name" ? "source" : undefined;
  expect(await conflictsOf(main.view.merge("side", { resolve }))).toMatchObject([{ feature: "count" }]);
  for (const [options, expected] of [
    [{ prefer: "source" }, [2, "side", 3]],
    [{ prefer: "target" }, [1, "main", 3]],
    [{ prefer: "target", resolve }, [1, "side", 3]],
  ] as const) {
    await main.view.merge("side", options);
    expect([main.a.count, main.b.name, main.c.count]).toEqual(expected);
    main.view.rollback();
  }
});

it.each<[string, (main: Editor) => unknown, (side: Editor) => unknown]>([
  ["a cycle", ({ b, c }) => b.children.push(c), ({ b, c }) => c.children.push(b)],
  ["two containers", ({ b, leaf }) => b.children.push(leaf), ({ c, leaf }) => (c.detail = leaf)],
  ["a one-sided reference", ({ a, b }) => (a.next = b), ({ b, c }) => (c.next = b)],
  ["a dangling reference", ({ b }) => meta(b).remove(), ({ b, c }) => (c.link = b)],
])("MERGE-7 what would be %s is a conflict, and either side settles it", async (_, editMain, editSide) => {
  const { main, side } = await twoBranches();
  editMain(main);
  editSide(side);
  const point = { branch: "MAIN", position: await publish(main) };
  await publish(side);
  expect((await conflictsOf(main.view.merge("side"))).length).toBeGreaterThan(0);
  await main.view.merge("side", { prefer: "source" });
  await side.view.merge(point, { prefer: "target" });
  await Promise.all([publish(main), publish(side)]);
  expect((await main.view.compare("side")).changes).toEqual([]);
});

it("MERGE-8 the commit records its source, even with no changes, and a rollback forgets it", async () => {
  const { main, side } = await twoBranches();
  [main.a.count, side.a.count] = [1, 2];
  await Promise.all([publish(main), publish(side)]);
  await main.view.merge("side", { prefer: "source" });
  await expect(main.view.commit({ only: [main.a] })).rejects.toMatchObject({ code: "FAILED_PRECONDITION" });
  main.view.rollback();
  main.b.count = 1;
  expect((await main.view.commit()).mergeSource).toBeNull();

  const { changes, source } = await main.view.merge("side", { prefer: "target" });
  expect([changes, main.view.dirty]).toEqual([[], true]);
  expect(await main.view.commit()).toMatchObject({ stored: true, mergeSource: source });
  expect((await collect(main.view.history(undefined, { limit: 1 })))[0]?.mergeSource).toEqual(source);
  expect([(await main.view.merge("side")).source, main.view.dirty]).toEqual([null, false]);
  side.c.count = 3;
  await publish(side);
  expect([(await main.view.merge("side")).changed, main.a.count]).toEqual([[idOf(main.c)], 1]);
});

it("MERGE-8 two latest common ancestors count as one, and a merge outlives its source branch", async () => {
  const { repository, main, side } = await twoBranches();
  [main.a.count, side.b.count] = [1, 1];
  const [ours, theirs] = [await main.view.commit(), await side.view.commit()];
  await Promise.all([main.view.merge(theirs), side.view.merge(ours)]);
  await Promise.all([publish(main), publish(side)]);
  await main.session.branches.create("third");
  const third = await repository.edit("cyd", { branch: "third" });
  [side.a.count, main.b.count] = [2, 2];
  await Promise.all([publish(main), publish(side)]);
  await main.view.merge("side");
  await publish(main);
  await main.session.branches.delete("side");
  await third.view.merge("MAIN");
  expect([main.a.count, main.b.count, third.a.count, third.b.count]).toEqual([2, 2, 2, 2]);
});

it("MERGE-9 explicit bases choose what is taken, and must lie in their own sides' histories", async () => {
  const { main, side } = await twoBranches();
  side.a.count = 1;
  const skipped = await side.view.commit();
  side.b.count = 2;
  main.c.count = 3;
  const [, later] = [await side.view.commit(), await main.view.commit()];
  await expect(main.view.merge("side", { sourceBase: later })).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  await expect(main.view.merge("side", { targetBase: skipped })).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  await main.view.merge("side", { sourceBase: skipped.position, targetBase: later });
  expect([main.a.count, main.b.count, main.c.count]).toEqual([0, 2, 3]);
  await publish(main);
  await main.view.merge("side");
  expect(main.a.count).toBe(1);
});

it("META-5 held objects follow a new version of their package by a commit, a merge, a rollback and a switch", async () => {
  const { repository, main, side } = await twoBranches();
  const reader = await repository.read({ branch: "side" });
  const [item, other] = ITEMS.classes ?? [];
  const changed: Record<string, object> = { tags: { name: "labels" }, count: { type: ecore("EString") } };
  const features = item?.features?.map((feature) => ({ ...feature, ...changed[feature.name as string] }));
  const [{ tags }, old, start] = [side.top, side.view.create("Item"), reader.view.position];
  side.c.count = 5;
  await publish(side);
  tags.push("w");
  side.b.count = 1;
  const { position } = await main.session.evolvePackages(
    [{ ...ITEMS, classes: [{ ...item, features }, { ...other }] }],
    {
      branch: "side",
      rename: { "Item.tags": "labels" },
      convert: ["Item.count"],
    },
  );
  await Promise.all([side.view.waitFor(position), reader.view.waitFor(position)]);
  expect([side.top.labels === tags, tags.join(""), side.c.count, "tags" in side.top]).toEqual([
    true,
    "xyzw",
    "5",
    false,
  ]);
  expect(side.view.conflicts).toMatchObject([{ kind: "migrated", feature: "count", mine: 1 }]);
  expect(() => side.resource.contents.push(old)).toThrow(/another version/);
  await side.view.resolveAll("theirs");
  await publish(side, reader);
  expect(reader.top.labels.join("")).toBe("xyzw");
  await reader.view.switchTo(start);
  expect([reader.top.tags.join(""), reader.c.count]).toEqual(["xyz", 0]);

  await main.view.merge("side");
  expect([main.top.labels.join(""), main.c.count]).toEqual(["xyzw", "5"]);
  main.view.rollback();
  expect([main.top.tags.join(""), main.c.count]).toEqual(["xyz", 0]);
  await main.view.merge("side");
  expect((await main.view.commit()).packages).toEqual([ITEMS.nsUri]);
  expect([main.c.count, main.view.metamodel === main.session.metamodel]).toEqual(["5", true]);
});
