import { join } from "node:path";
import { expect, test } from "vitest";
import { temporaryFolder } from "../harness/index.js";
import { publish, race, useRepositories, type Repository } from "./items.js";

const newRepository = useRepositories();
const REFUSED = { code: "CONFLICT", message: expect.stringContaining("some of the same commits") };

/** The branch `draft` adds the marks 1 and 2 to `top`, in two commits. */
async function withDraft() {
  const repository = await newRepository();
  await (await repository.connect("ann")).branches.create("draft");
  const draft = await repository.edit("ann", { branch: "draft" });
  draft.top.marks.push(1);
  const first = await publish(draft);
  draft.top.marks.push(2);
  await publish(draft);
  return { repository, draft, first, ann: await repository.edit("ann"), bob: await repository.edit("bob") };
}

const marksIn = async (repository: Repository) => [...(await repository.read()).top.marks];

test.each([true, false])(
  "MERGE-10 of two merges of one branch, the second is refused (passive updates: %s)",
  async (passiveUpdates) => {
    const { repository, ann, bob } = await withDraft();
    await bob.view.setOptions({ passiveUpdates });
    await Promise.all([ann.view.merge("draft"), bob.view.merge("draft")]);
    await publish(ann, ...(passiveUpdates ? [bob] : []));
    await expect(bob.view.commit()).rejects.toMatchObject(REFUSED);
    bob.view.rollback();
    await bob.view.refresh();
    expect((await bob.view.merge("draft")).source).toBeNull();
    expect(await marksIn(repository)).toEqual([1, 2]);
  },
);

test("MERGE-10 that holds for merges which are stored at the same moment", async () => {
  const { repository, ann, bob } = await withDraft();
  await Promise.all([ann.view.merge("draft"), bob.view.merge("draft")]);
  expect(await race(ann, bob)).toMatchObject([REFUSED]);
  expect(await marksIn(repository)).toEqual([1, 2]);
});

test("MERGE-10 it holds for merges that share only some commits, or take only a part of their source", async () => {
  const { repository, first, ann, bob } = await withDraft();
  await ann.view.merge("draft", { sourceBase: first });
  await bob.view.merge("draft");
  await publish(ann, bob);
  await expect(bob.view.commit()).rejects.toMatchObject(REFUSED);
  expect(await marksIn(repository)).toEqual([2]);
});

test("MERGE-10 a transaction that has fallen behind does not merge its own branch's commits back in", async () => {
  const { repository, draft, ann, bob } = await withDraft();
  await bob.view.setOptions({ passiveUpdates: false });
  ann.top.marks.push(7);
  await publish(ann, draft);
  await draft.view.merge("MAIN");
  await publish(draft);
  await bob.view.merge("draft");
  await expect(bob.view.commit()).rejects.toMatchObject(REFUSED);
  expect(await marksIn(repository)).toEqual([7]);
});

test("MERGE-10 merges of different commits both stand, with other commits between", async () => {
  const { repository, ann, bob } = await withDraft();
  await ann.session.branches.create("other");
  const other = await repository.edit("cy", { branch: "other" });
  other.top.marks.push(1);
  await publish(other);
  await Promise.all([ann.view.merge("draft"), bob.view.merge("other")]);
  await publish(ann, bob);
  await publish(bob);
  expect(await marksIn(repository)).toEqual([1, 2, 1]);
});

test("MERGE-10 of two reverts of one commit, the second is refused", async () => {
  const { repository, ann, bob } = await withDraft();
  ann.top.marks.push(5);
  const before = await publish(ann);
  ann.top.marks.pop();
  await publish(ann, bob);
  await Promise.all([ann.view.revert(before), bob.view.revert(before)]);
  await publish(ann, bob);
  await expect(bob.view.commit()).rejects.toMatchObject(REFUSED);
  expect(await marksIn(repository)).toEqual([5]);
});

test("MERGE-10 a saved merge is refused once somebody else has made it", async () => {
  const { repository, ann, bob } = await withDraft();
  const file = join(temporaryFolder(), "merge");
  await bob.view.merge("draft");
  await bob.view.save(file);
  await ann.view.merge("draft");
  await publish(ann);
  await expect((await bob.session.restoreTransaction(file)).commit()).rejects.toMatchObject(REFUSED);
  expect(await marksIn(repository)).toEqual([1, 2]);
});
