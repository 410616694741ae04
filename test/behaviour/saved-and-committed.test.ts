/** A file of saved work outlives the commit of that work, and may be restored after it. */
import { join } from "node:path";
import { meta, type Transaction } from "@orrery/client";
import { expect, test } from "vitest";
import { temporaryFolder } from "../harness/index.js";
import { idOf, namesOf, publish, useRepositories } from "./items.js";

const newRepository = useRepositories();

/** Bob has added a mark, counted, created an object and removed one, and saved that. */
async function savedWork(conflicts: "feature" | "object" = "feature") {
  const repository = await newRepository();
  const bob = await repository.edit("bob", { conflicts });
  bob.top.marks.push(1);
  bob.top.count = 5;
  bob.b.children.push(bob.view.create("Item", { name: "bud" }));
  meta(bob.a).remove();
  const file = join(temporaryFolder(), "work");
  await bob.view.save(file);
  const restore = (branch?: string) => bob.session.restoreTransaction(file, { branch });
  const marksIn = async (tx: Transaction) => [...(await tx.getObject(idOf(bob.top))).marks];
  return { repository, bob, restore, marksIn };
}

test.each(["feature", "object"] as const)(
  "TX-17 saved work that was committed is restored clean (%s)",
  async (mode) => {
    const { bob, restore, marksIn } = await savedWork(mode);
    await bob.view.commit();
    const restored = await restore();
    expect([restored.dirty, restored.conflicts, await marksIn(restored)]).toEqual([false, [], [1]]);
    expect((await restored.commit()).stored).toBe(false);
    expect(namesOf(bob.b.children)).toEqual(["bud"]);
  },
);

test("TX-17 so is work that an earlier restoring has committed, on its branch and on one that starts from there", async () => {
  const { bob, restore, marksIn } = await savedWork();
  await bob.view.close();
  await (await restore()).commit();
  await bob.session.branches.create("later");
  for (const restored of [await restore(), await restore("later")]) {
    expect([restored.dirty, await marksIn(restored)]).toEqual([false, [1]]);
  }
});

test("TX-17 a copy that is open when the work is committed keeps only what it has added", async () => {
  const { bob, restore, marksIn } = await savedWork();
  const restored = await restore();
  (await restored.getObject(idOf(bob.top))).marks.push(2);
  await bob.view.commit({ only: [bob.b, ...bob.b.children] });
  await publish(bob, { view: restored });
  await restored.commit();
  expect(await marksIn(restored)).toEqual([1, 2]);
});

test("TX-17 a saved edit that the commit left out comes back, and one that it made otherwise is a conflict", async () => {
  const { bob, restore, marksIn } = await savedWork();
  bob.top.marks.pop();
  bob.top.count = 6;
  await bob.view.commit();
  const restored = await restore();
  expect(restored.conflicts.map(({ feature }) => feature)).toEqual(["count"]);
  expect(await marksIn(restored)).toEqual([1]);
});

test("TX-17 an equal addition by a colleague, or after a rollback, is another edit", async () => {
  const { repository, bob, restore, marksIn } = await savedWork();
  const ann = await repository.edit("ann");
  bob.view.rollback();
  for (const { top, view } of [ann, bob]) {
    top.marks.push(1);
    await view.commit();
  }
  expect(await marksIn(await restore())).toEqual([1, 1, 1]);
});
