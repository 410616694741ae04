import { ExternalReference, meta } from "@orrery/client";
import { expect, it } from "vitest";
import { idOf, namesOf, publish, race, statesOf, useRepositories } from "./items.js";

const newRepository = useRepositories();

it("TX-1 changes are private until they are all stored, and remain after a rejection", async () => {
  const repository = await newRepository();
  const ann = await repository.edit("ann");
  ann.a.link = ann.b;
  await ann.view.commit();
  ann.c.count = 1;
  meta(ann.b).remove();
  await expect(ann.view.commit()).rejects.toMatchObject({ code: "INTEGRITY" });
  const reader = await repository.read();
  expect([reader.c.count, ann.c.count, ann.view.dirty]).toEqual([0, 1, true]);
  ann.a.link = null;
  await publish(ann, reader);
  expect([reader.c.count, namesOf(reader.top.children)]).toEqual([1, ["a", "c"]]);
});

it("TX-2 a transaction lists its objects, and tells when it is dirty, in conflict and finished", async () => {
  const repository = await newRepository();
  const [ann, bob] = [await repository.edit("ann"), await repository.edit("bob")];
  const { view } = ann;
  const heard: string[] = [];
  view.on("dirty", () => heard.push("dirty"));
  view.on("conflict", ({ object }) => heard.push(`conflict ${object.name}`));
  view.on("finish", ({ outcome }) => heard.push(outcome));
  ann.b.detail = view.create("Item", { name: "new" });
  meta(ann.a).remove();
  expect([view.newObjects, view.changedObjects, view.deletedObjects].map((list) => namesOf(list).sort())).toEqual([
    ["new"],
    ["b", "top"],
    ["a", "leaf"],
  ]);
  await view.commit();
  ann.c.count = 1;
  bob.c.count = 2;
  await publish(bob, ann);
  expect(namesOf(view.conflictingObjects)).toEqual(["c"]);
  view.rollback();
  expect(heard).toEqual(["dirty", "commit", "dirty", "conflict c", "rollback"]);
});

it("TX-3 a commit tells what it stored, and clears the comment", async () => {
  const { view, a } = await (await newRepository()).edit("ann");
  view.comment = "First";
  a.count = 1;
  const first = await view.commit();
  expect(first).toMatchObject({ branch: "MAIN", user: "ann", comment: "First", changed: [idOf(a)], stored: true });
  expect(first.changes[0]?.deltas).toEqual([{ feature: "count", kind: "set", oldValue: 0, newValue: 1 }]);
  a.count = 2;
  const second = await view.commit();
  expect(second).toMatchObject({ position: first.position + 1, previous: first.position, comment: "" });
  expect(second.time.getTime()).toBeGreaterThanOrEqual(first.time.getTime());
});

it("TX-4 a commit with no changes adds nothing to history", async () => {
  const { session, view, a } = await (await newRepository()).edit("ann");
  const { position } = view;
  a.count = 1;
  a.count = 0;
  expect(await view.commit({ comment: "Nothing" })).toMatchObject({ stored: false, position });
  expect((await session.openView()).position).toBe(position);
});

it("TX-5 a commit fails while an object is in conflict", async () => {
  const repository = await newRepository();
  const [ann, bob] = [await repository.edit("ann"), await repository.edit("bob")];
  ann.a.count = 1;
  bob.a.count = 2;
  await publish(ann, bob);
  await expect(bob.view.commit()).rejects.toMatchObject({
    code: "CONFLICT",
    problems: [{ object: idOf(bob.a), feature: "count", mine: "2", theirs: "1", user: "ann" }],
  });
  bob.view.rollback();
  bob.a.count += 2;
  await publish(bob, ann);
  expect(ann.a.count).toBe(3);
});

it("TX-6 concurrent appends and edits of different features both succeed", async () => {
  const repository = await newRepository();
  const [ann, bob] = [await repository.edit("ann"), await repository.edit("bob")];
  ann.top.count = 1;
  bob.top.size = 2;
  for (const { view, session, top } of [ann, bob]) top.children.push(view.create("Item", { name: session.user }));
  expect(await race(ann, bob)).toEqual([]);
  const { top } = await repository.read();
  expect([top.count, top.size, namesOf(top.children).sort()]).toEqual([1, 2, ["a", "ann", "b", "bob", "c"]]);
});

it("TX-6 two writes of one value conflict even if equal, naming both values and the other user", async () => {
  const repository = await newRepository();
  const [ann, bob] = [await repository.edit("ann"), await repository.edit("bob")];
  for (const { a } of [ann, bob]) a.count++;
  const refusals = await race(ann, bob);
  const user = ann.view.dirty ? "bob" : "ann";
  expect(refusals).toMatchObject([
    { code: "CONFLICT", problems: [{ object: idOf(ann.a), feature: "count", mine: "1", theirs: "1", user }] },
  ]);
});

it("TX-6 no increment is lost", async () => {
  const repository = await newRepository();
  const users = await Promise.all(["ann", "bob", "cyd"].map((user) => repository.edit(user)));
  await Promise.all(
    users.map(async (user) => {
      for (let done = 0; done < 5;) {
        user.a.count++;
        const [refusal] = await race(user);
        if (!refusal) done++;
        else if (refusal.code === "CONFLICT") user.view.rollback();
        else throw refusal;
      }
    }),
  );
  expect((await repository.read()).a.count).toBe(15);
});

it("TX-8 a reference to an object in no resource fails the commit, and one to the outside does not", async () => {
  const { view, a } = await (await newRepository()).edit("ann");
  a.link = view.create("Item");
  await expect(view.commit()).rejects.toMatchObject({
    code: "INTEGRITY",
    problems: [{ object: idOf(a), feature: "link" }],
  });
  a.link = new ExternalReference("other.xmi#/");
  expect((await view.commit()).stored).toBe(true);
});

it("TX-9 a deletion that would leave references dangling is refused with a list of them", async () => {
  const { session, view, a, b, c, leaf } = await (await newRepository()).edit("ann");
  const far = view.create("Item", { links: [leaf, b], next: a });
  (await view.createResource("/far")).contents.push(far);
  c.link = a;
  const [farId, aId, leafId] = [idOf(far), idOf(a), idOf(leaf)];
  await view.commit();
  const other = await session.openTransaction();
  const doomed = await other.getObject(aId);
  meta(doomed).remove();
  await expect(other.commit()).rejects.toMatchObject({
    code: "INTEGRITY",
    problems: expect.arrayContaining([
      expect.objectContaining({ object: farId, feature: "links", target: leafId }),
      expect.objectContaining({ object: idOf(c), feature: "link", target: aId }),
    ]),
  });
  other.rollback();
  await other.deleteWithReferences(doomed);
  await publish({ view: other }, { view });
  expect([namesOf(far.links), far.next, c.link, ...statesOf(leaf)]).toEqual([["b"], null, null, "INVALID"]);
});

it("TX-10 of two moves that would form a cycle, the later fails", async () => {
  const repository = await newRepository();
  const [ann, bob] = [await repository.edit("ann"), await repository.edit("bob")];
  ann.leaf.children.push(ann.b);
  bob.b.children.push(bob.a);
  expect(await race(ann, bob)).toMatchObject([{ code: expect.stringMatching(/CONFLICT|INTEGRITY/) }]);
  expect((await repository.read()).top.children).toHaveLength(2);
});

it("TX-11 two nodes in a folder cannot have one name", async () => {
  const repository = await newRepository();
  const [ann, bob] = [await repository.edit("ann"), await repository.edit("bob")];
  await ann.view.createResource("/shop/new");
  await bob.view.createFolder("/shop/new");
  await publish(ann, bob);
  await expect(bob.view.commit()).rejects.toThrow("new");
  bob.view.rollback();
  expect(namesOf(await (await bob.view.getFolder("/shop")).list())).toEqual(["items", "new"]);
});
