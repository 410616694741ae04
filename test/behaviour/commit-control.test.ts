import { randomUUID } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { connect, meta } from "@orrery/client";
import { expect, it } from "vitest";
import { temporaryFolder } from "../harness/index.js";
import { failureOf, idOf, namesOf, publish, statesOf, useRepositories } from "./items.js";
import { countingProxy } from "./proxy.js";

const newRepository = useRepositories();

it("TX-12 a savepoint undoes later local changes, and ends later savepoints", async () => {
  const { view, top, a, b, c } = await (await newRepository()).edit("ann");
  const early = view.create("Item", { name: "early", parent: b });
  meta(c).remove();
  const first = view.savepoint();
  const late = view.create("Item", { name: "late", parent: a, next: early });
  meta(early).remove();
  early.name = "changed";
  a.children.push(c);
  await view.createResource("/later");
  const second = view.savepoint();
  for (let again = 0; again < 2; again++) {
    top.tags.pop();
    first.rollback();
    expect([top.children, a.children, b.children].map(namesOf)).toEqual([["a", "b"], ["leaf"], ["early"]]);
    expect(statesOf(early, late, c, a)).toEqual(["NEW", "TRANSIENT", "TRANSIENT", "CLEAN"]);
    expect([top.tags.length, late.parent, late.next, await view.hasResource("/later")]).toEqual([3, null, null, false]);
  }
  expect([first.valid, second.valid, failureOf(second.rollback).code]).toEqual([true, false, "FAILED_PRECONDITION"]);
  expect(await view.commit()).toMatchObject({ created: [idOf(early)], deleted: [expect.any(String)] });
  const third = view.savepoint();
  view.rollback();
  expect([first.valid, third.valid]).toEqual([false, false]);
});

it("TX-12 remote changes stay, and conflict with exactly the edits that the savepoint has", async () => {
  const repository = await newRepository();
  const [ann, bob] = [await repository.edit("ann"), await repository.edit("bob")];
  bob.top.tags.push("early");
  bob.a.count = 1;
  const savepoint = bob.view.savepoint();
  bob.top.tags.push("late");
  [bob.a.count, bob.b.count, ann.a.count, ann.b.count] = [0, 1, 2, 2];
  ann.top.tags.shift();
  await publish(ann, bob);
  expect(statesOf(bob.a, bob.b)).toEqual(["CLEAN", "CONFLICT"]);
  savepoint.rollback();
  expect([bob.top.tags.join(" "), bob.b.count, ...statesOf(bob.a, bob.b)]).toEqual([
    "y z early",
    2,
    "CONFLICT",
    "CLEAN",
  ]);
});

it("TX-13 a partial commit stores the chosen objects, and needs their containers and other ends", async () => {
  const repository = await newRepository();
  const [ann, reader] = [await repository.edit("ann"), await repository.read()];
  const { view, top, a, b, c, leaf } = ann;
  const resource = await view.createResource("/new/file");
  const added = view.create("Item", { parent: b });
  [a.count, c.next] = [1, top];
  meta(leaf).remove();
  for (const [chosen, needed] of [
    [added, b],
    [b, added],
    [c, top],
    [leaf, a],
    [a, leaf],
    [resource, await view.getFolder("/new")],
  ]) {
    const problems = [{ object: idOf(chosen), target: idOf(needed) }];
    await expect(view.commit({ only: [chosen] })).rejects.toMatchObject({ code: "INTEGRITY", problems });
  }
  await reader.view.waitFor((await view.commit({ only: [added, b, a, leaf] })).position);
  expect([reader.a.count, reader.a.children.length, reader.b.children.length, reader.c.next]).toEqual([1, 0, 1, null]);
  expect(statesOf(added, a, c, top, resource)).toEqual(["CLEAN", "CLEAN", "DIRTY", "DIRTY", "NEW"]);
  await publish(ann, reader);
  expect([reader.c.next.name, await reader.view.hasResource("/new/file")]).toEqual(["top", true]);
});

it("TX-14 a retrying commit runs its block again after a conflict, so no increment is lost", async () => {
  const repository = await newRepository();
  const editors = [await repository.edit("ann"), await repository.edit("bob", { passiveUpdates: false })];
  const results = await Promise.all(
    [...editors, ...editors].map(({ session, view, a }) =>
      view.commitWithRetry(async () => {
        const { count } = a;
        await session.tags.list();
        return (a.count = count + 1);
      }),
    ),
  );
  expect(results.map(({ value }) => value).sort()).toEqual([1, 2, 3, 4]);
});

it("TX-14 it gives up at the limit, and at once on a failure of the block's own", async () => {
  const repository = await newRepository();
  const [ann, bob] = [await repository.edit("ann"), await repository.edit("bob")];
  const attempts: number[] = [];
  const beaten = async (attempt: number): Promise<void> => {
    attempts.push(attempt);
    bob.a.count = -1;
    ann.a.count++;
    await publish(ann);
  };
  await expect(bob.view.commitWithRetry(beaten, { attempts: 3 })).rejects.toMatchObject({ code: "CONFLICT" });
  const faulty = (attempt: number): void => {
    attempts.push(attempt);
    bob.b.link = bob.view.create("Item");
  };
  await expect(bob.view.commitWithRetry(faulty)).rejects.toMatchObject({ code: "INTEGRITY" });
  expect([attempts, bob.view.dirty]).toEqual([[1, 2, 3, 1], false]);
  bob.b.count = 1;
  await expect(bob.view.commitWithRetry(faulty)).rejects.toMatchObject({ code: "FAILED_PRECONDITION" });
  expect(bob.b.count).toBe(1);
});

it("TX-15 handlers hear attach, modify, detach, commit and rollback, and may amend or veto a commit", async () => {
  const { view, a, b } = await (await newRepository()).edit("ann");
  const heard: string[] = [];
  for (const name of ["attach", "detach"] as const) view.on(name, ({ object }) => heard.push(`${name} ${object.name}`));
  view.on("modify", ({ object, feature }) => heard.push(`modify ${object.name}.${feature}`));
  view.on("commit", ({ comment }) => heard.push(`commit ${comment}`));
  view.on("rollback", () => heard.push("rollback"));
  meta(a).remove();
  view.rollback();
  expect(heard.splice(0)).toEqual(["detach a", "detach leaf", "modify a.parent", "modify top.children", "rollback"]);
  b.detail = view.create("Item", { name: "new" });
  const stopVeto = view.beforeCommit(() => Promise.reject(new Error("not now")));
  await expect(view.commit()).rejects.toThrow("not now");
  stopVeto();
  view.beforeCommit(async () => {
    a.count = (await view.getObjects([idOf(b)])).size;
    view.comment = "amended";
  });
  expect((await view.commit()).changed).toHaveLength(2);
  expect(heard).toEqual(["attach new", "modify b.detail", "modify a.count", "commit amended"]);
});

it("TX-17 saved changes are restored in another session, and combine with what came since", async () => {
  const repository = await newRepository();
  const [ann, bob] = [await repository.edit("ann"), await repository.edit("bob")];
  const file = join(temporaryFolder(), "work.orrery");
  bob.top.tags.push("bob");
  bob.view.create("Item", { name: "new", parent: bob.b, next: bob.c });
  meta(bob.a).remove();
  [bob.c.count, bob.view.comment] = [1, "Later"];
  await bob.view.save(file);
  await bob.session.close();
  ann.top.tags.push("ann");
  ann.c.count = 2;
  await publish(ann);

  const view = await (await repository.connect("bob")).restoreTransaction(file);
  expect(view.conflicts).toMatchObject([{ feature: "count", mine: 1, theirs: 2, user: "ann" }]);
  await view.resolveAll("mine");
  const { position, comment } = await view.commit();
  await ann.view.waitFor(position);
  expect([comment, ann.top.tags.join(" "), ann.c.count, ann.c.previous.name]).toEqual([
    "Later",
    "x y z ann bob",
    1,
    "new",
  ]);
  expect(statesOf(ann.leaf)).toEqual(["INVALID"]);
});

it("TX-17 a commit that got no answer is saved without the server, and made after the restore", async () => {
  const repository = await newRepository();
  const [reader, proxy] = [await repository.read(), await countingProxy(repository.url)];
  const file = join(temporaryFolder(), "work.orrery");
  const session = await connect(proxy.url, { user: "ann", reconnectTimeoutMs: 0 });
  const tx = await session.openTransaction();
  (await tx.getObject(idOf(reader.a))).count = 1;
  proxy.stop();
  await expect(tx.commit()).rejects.toMatchObject({ code: "OUTCOME_UNKNOWN" });
  await tx.save(file);
  await session.close();
  const view = await (await repository.connect("ann")).restoreTransaction(file);
  expect(failureOf(() => view.rollback()).code).toBe("FAILED_PRECONDITION");
  await publish({ view }, reader);
  expect(reader.a.count).toBe(1);
});

it("TX-17 a commit that was saved on its way is not made twice, and a wrong file is refused", async () => {
  const [{ session, view, top }, other] = [await (await newRepository()).edit("ann"), await newRepository()];
  const file = join(temporaryFolder(), "work.orrery");
  await expect(session.restoreTransaction(file)).rejects.toMatchObject({ code: "NOT_FOUND" });
  top.children.push(view.create("Item"));
  await Promise.all([view.commit(), view.save(file)]);
  expect((await session.restoreTransaction(file)).dirty).toBe(false);
  await expect((await other.connect("ann")).restoreTransaction(file)).rejects.toMatchObject({
    code: "WRONG_INCARNATION",
  });
  writeFileSync(file, "{}");
  await expect(session.restoreTransaction(file)).rejects.toMatchObject({ code: "INVALID_FILE" });
});

it("findRequest finds a commit by its request id, in any session of the same user", async () => {
  const repository = await newRepository();
  const { view, a } = await repository.edit("ann");
  const requestId = randomUUID();
  const before = view.position;
  expect(await view.session.findRequest(requestId, before)).toBeUndefined();

  a.count = 1;
  const { position } = await view.commit({ requestId });
  a.count = 2;
  await view.commit();

  await using ann = await connect(view.session.url, { user: "ann" });
  await using bob = await connect(view.session.url, { user: "bob" });
  expect(await ann.findRequest(requestId, before)).toBe(position);
  expect(await ann.findRequest(requestId, position)).toBeUndefined();
  expect(await ann.findRequest(randomUUID(), before)).toBeUndefined();
  expect(await bob.findRequest(requestId, before)).toBeUndefined();
});
