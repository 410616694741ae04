import { join } from "node:path";
import { meta, type Transaction } from "@orrery/client";
import { expect, test } from "vitest";
import { temporaryFolder } from "../harness/index.js";
import { ecore, idOf, ITEMS, namesOf, publish, useRepositories, type Items } from "./items.js";

const newRepository = useRepositories();

async function savedAndRestored({ session, view }: Pick<Items<Transaction>, "session" | "view">, branch?: string) {
  const file = join(temporaryFolder(), "work");
  await view.save(file);
  return session.restoreTransaction(file, { branch });
}

const messagesOf = (tx: Transaction) => tx.conflicts.map(({ message }) => message).sort();

async function onDraft() {
  const repository = await newRepository();
  const main = await repository.edit("ann");
  await main.session.branches.create("draft");
  return { repository, main, draft: await repository.edit("bob", { branch: "draft" }) };
}

async function deleteDraft(main: Items, draft: Items) {
  await main.session.branches.delete("draft");
  await expect.poll(() => draft.view.closed).toBe(true);
}

test("TX-20 the edits of an object that was then removed come back with it", async () => {
  const repository = await newRepository();
  const [ann, bob] = [await repository.edit("ann"), await repository.edit("bob")];
  bob.a.count = 5;
  bob.leaf.children.push(bob.view.create("Item", { name: "bud" }));
  meta(bob.a).remove();
  const restored = await savedAndRestored(bob);
  ann.a.size = 1;
  await publish(ann, bob, { view: restored });
  expect(messagesOf(restored)).toEqual(messagesOf(bob.view));
  await restored.resolveAll("theirs");
  await publish({ view: restored }, ann);
  expect([ann.a.count, ann.a.size, namesOf(ann.leaf.children)]).toEqual([5, 1, ["bud"]]);
});

test.each(["mine", "theirs"] as const)("TX-20 open conflicts are saved, and can be settled as %s", async (side) => {
  const repository = await newRepository();
  const [ann, bob] = [await repository.edit("ann"), await repository.edit("bob")];
  Object.assign(bob.top, { count: 1, links: [bob.b] });
  bob.leaf.count = 2;
  ann.top.count = 9;
  meta(ann.a).remove();
  meta(ann.b).remove();
  await publish(ann, bob);
  const restored = await savedAndRestored(bob);
  expect(restored.conflicts.map(({ kind }) => kind).sort()).toEqual(["dangling", "deleted", "value"]);
  expect(messagesOf(restored)).toEqual(messagesOf(bob.view));
  await restored.resolveAll(side);
  // What the settlement has brought back survives a second saving.
  await (await savedAndRestored({ ...bob, view: restored })).commit();
  const [top] = (await (await ann.session.openView()).getResource("/shop/items")).contents;
  const result = [top!.count, namesOf(top!.children).sort(), namesOf(top!.links)];
  expect(result).toEqual(side === "mine" ? [1, ["a", "b", "c"], ["b"]] : [9, ["c"], []]);
});

test("TX-20 a reference to an object that is in no resource yet is saved with that object", async () => {
  const bob = await (await newRepository()).edit("bob");
  bob.a.link = bob.view.create("Item", { name: "loose" });
  const restored = await savedAndRestored(bob);
  await expect(restored.commit()).rejects.toMatchObject({ code: "INTEGRITY" });
  const a = await restored.getObject(idOf(bob.a));
  a.detail = a.link;
  await restored.commit();
  expect([a.link.name, meta(a.link).state]).toEqual(["loose", "CLEAN"]);
});

test("TX-21 after its branch is deleted, a transaction can be saved, and restored on another", async () => {
  const { main, draft } = await onDraft();
  draft.top.tags.unshift("committed");
  draft.b.children.push(draft.view.create("Item", { name: "only on draft" }));
  await publish(draft);
  draft.top.tags.push("open");
  draft.b.children[0].count = 3;
  [draft.a.count, draft.c.count] = [1, 2];
  main.c.count = 9;
  await publish(main);
  await deleteDraft(main, draft);
  await expect(savedAndRestored(draft)).rejects.toMatchObject({
    code: "NOT_FOUND",
    message: expect.stringContaining('option "branch"'),
  });

  const first = await savedAndRestored(draft, "MAIN");
  const restored = await savedAndRestored({ ...draft, view: first });
  expect([restored.branch, ...restored.conflicts.map(({ kind }) => kind).sort()]).toEqual(["MAIN", "deleted", "value"]);
  await restored.resolveAll("mine");
  await publish({ view: restored }, main);
  expect([main.top.tags.join(" "), main.a.count, main.c.count, main.b.children[0].count]).toEqual([
    "x y z open",
    1,
    2,
    3,
  ]);
});

test("TX-21 by default it is restored on the branch that has the path now", async () => {
  const { main, draft } = await onDraft();
  draft.a.count = 1;
  await deleteDraft(main, draft);
  await main.session.branches.create("draft");
  const restored = await savedAndRestored(draft);
  expect(await restored.commit()).toMatchObject({ branch: "MAIN/draft", changed: [idOf(main.a)] });
});

test("TX-21 an edit of a feature that the other branch does not have is a conflict", async () => {
  const { main, draft } = await onDraft();
  const [item, other] = ITEMS.classes!;
  const classes = [{ ...item, features: [...item!.features!, { name: "extra", type: ecore("EInt") }] }, other!];
  await draft.view.waitFor((await main.session.evolvePackages([{ ...ITEMS, classes }], { branch: "draft" })).position);
  Object.assign(draft.a, { extra: 1, count: 2 });
  await deleteDraft(main, draft);
  const restored = await savedAndRestored({ ...draft, view: await savedAndRestored(draft, "MAIN") });
  expect(restored.conflicts).toMatchObject([{ kind: "migrated", feature: "extra" }]);
  await restored.resolveAll("theirs");
  await publish({ view: restored }, main);
  expect(main.a.count).toBe(2);
  // From here on the transaction has the branch's own metamodel.
  await restored.revert(restored.position - 1);
  await publish({ view: restored }, main);
  expect(main.a.count).toBe(0);
});

test("TX-21 MERGE-10 a saved merge counts once on another branch too", async () => {
  const { repository, main, draft } = await onDraft();
  await main.session.branches.create("feature");
  const feature = await repository.edit("cy", { branch: "feature" });
  feature.top.marks.push(1);
  await publish(feature);
  await draft.view.merge("feature");
  await deleteDraft(main, draft);
  await publish({ view: await savedAndRestored(draft, "MAIN") }, main);
  await expect((await savedAndRestored(draft, "MAIN")).commit()).rejects.toMatchObject({ code: "CONFLICT" });
  expect([(await main.view.merge("feature")).source, [...main.top.marks]]).toEqual([null, [1]]);
});

test("TX-21 MERGE-13 a conflict with another branch names the commit that made the difference", async () => {
  const { repository, main, draft } = await onDraft();
  draft.a.count = 1;
  main.a.count = 2;
  const { position } = await main.view.commit();
  const cy = await repository.edit("cy");
  cy.a.size = 3;
  await cy.view.commit();
  const { conflicts } = await savedAndRestored(draft, "MAIN");
  expect(conflicts).toMatchObject([{ feature: "count", user: "ann", position }]);
  expect(conflicts[0]?.message).toMatch(new RegExp(`set to 2 by ann in commit ${position}$`));
});
