import { join } from "node:path";
import { meta, type MergeConflictError, type OrreryError, type Transaction } from "@orrery/client";
import { describe, expect, it } from "vitest";
import { temporaryFolder } from "../harness/index.js";
import { commitEdit, committedOutline, edit, useStage, WAYS, type Edit } from "./two-sides.js";

const stage = useStage();

type Removal = (tx: Transaction, folder: string) => Promise<unknown>;

const removeA: Removal = async (tx, folder) =>
  (await tx.getResource(`${folder}/one`, { depth: 2 })).contents[0]?.parts.shift();
const deep: Edit = ({ leaf, part }) => leaf.parts.push(part("deep"));

const REMOVALS: [string, Removal][] = [
  ["an object", removeA],
  ["a resource", async (tx, folder) => (await tx.getNode(`${folder}/one`)).delete()],
  ["a folder", async (tx, folder) => (await tx.getFolder(folder)).delete()],
];

describe.each(REMOVALS)("the removal of %s that is not loaded whole", (_, remove) => {
  it.each<[string, Edit]>([
    ["a change", ({ deep }) => (deep.note = "x")],
    ["an addition", ({ deep, part }) => deep.parts.push(part("new"))],
    ["a move into it", ({ deep, far }) => (deep.slot = far)],
    ["a reference", ({ deep, far }) => (far.link = deep)],
  ])("OBJ-13 conflicts with %s", async (_, change) => {
    for (const passiveUpdates of [true, false]) {
      const folder = await stage.prepare(deep);
      const tx = await stage.bob.openTransaction({ passiveUpdates });
      await remove(tx, folder);
      const position = await commitEdit(stage.ann, folder, change);
      const theirs = await committedOutline(stage.ann, folder);
      if (passiveUpdates) await tx.waitFor(position);
      await expect(tx.commit()).rejects.toMatchObject({ code: "CONFLICT" });
      await tx.refresh();
      expect(tx.conflicts[0]).toMatchObject({ kind: "removed", user: "ann", position });
      await tx.resolveAll("theirs");
      await tx.commit();
      await tx.close();
      expect(await committedOutline(stage.ann, folder)).toBe(theirs);
    }
  });
});

it("OBJ-13 a removed folder conflicts with a new node in a folder below it", async () => {
  const setup = await stage.ann.openTransaction();
  await setup.createFolder("/outer/middle/inner");
  await setup.commit();
  const tx = await stage.bob.openTransaction();
  (await tx.getFolder("/outer")).delete();
  await setup.createResource("/outer/middle/inner/new");
  await tx.waitFor((await setup.commit()).position);
  expect(tx.conflicts.map(({ message }) => message)).toEqual([
    expect.stringMatching(/Folder "inner".*Resource "new".*put into it/),
  ]);
});

it("OBJ-13 a change elsewhere is no conflict, and loads nothing", async () => {
  const folder = await stage.prepare(deep);
  const tx = await stage.bob.openTransaction();
  await removeA(tx, folder);
  const ann = await edit(stage.ann, folder);
  ann.far!.note = "x";
  await tx.waitFor((await ann.tx.commit()).position);
  expect(tx.isRegistered(meta(ann.far!).id as string)).toBe(false);
  await tx.commit();
  expect(await committedOutline(stage.ann, folder)).toBe("top(b c) | far{note:x}");
});

it("OBJ-13 TX-12 TX-17 a removal at a savepoint or in a saved transaction covers its subtree too", async () => {
  const folder = await stage.prepare(deep);
  const tx = await stage.bob.openTransaction();
  const top = (await tx.getResource(`${folder}/one`, { depth: 2 })).contents[0]!;
  const a = top.parts.shift();
  const savepoint = tx.savepoint();
  const file = join(temporaryFolder(), "saved");
  await tx.save(file);
  top.parts.unshift(a);
  await tx.waitFor(await commitEdit(stage.ann, folder, ({ deep }) => (deep.note = "x")));
  expect(tx.hasConflict).toBe(false);
  savepoint.rollback();
  for (const { conflicts } of [tx, await stage.bob.restoreTransaction(file)]) {
    expect(conflicts).toMatchObject([{ kind: "removed", theirs: { name: "deep", note: "x" } }]);
  }
});

describe.each(WAYS)("found by %s", (way) => {
  const removal: Edit = ({ b }) => meta(b).remove();
  it.each<[string, Edit, Edit, string[]]>([
    [
      "two values",
      ({ a, b }) => (a.link = b),
      ({ a, c }) => (a.link = c),
      ['Part "a"', "link", 'Part "b"', 'Part "c"'],
    ],
    [
      "a new object",
      ({ a, part }) => (a.slot = part("hers")),
      ({ a, part }) => (a.slot = part("his")),
      ['Part "a"', "slot", 'Part "hers"', 'Part "his"'],
    ],
    ["a new reference", ({ b, c }) => (c.link = b), removal, ['Part "c"', "link", 'Part "b"']],
    ["a deleted target", removal, ({ b, c }) => (c.link = b), ['Part "c"', "link", 'Part "b"']],
    ["a change", ({ b }) => (b.note = "x"), removal, ['Part "b"', "note"]],
    ["a deletion", removal, ({ b }) => (b.note = "x"), ['Part "b"', "note"]],
  ])("MERGE-13 a conflict with %s names objects, feature and author", async (_, earlier, later, words) => {
    const { code, problems } = (await stage.meet(way, { earlier, later })) as OrreryError;
    expect({ code, problems }).toMatchObject({ code: "CONFLICT", problems: [{ user: "ann" }] });
    for (const word of [...words, `by ann in commit ${problems[0]?.position}`])
      expect(problems[0]?.message).toContain(word);
  });
});

it("MERGE-13 a merge's conflict has the commit of each side, and not a later one to the same object", async () => {
  const folder = await stage.prepare();
  await stage.ann.branches.create("named");
  const source = await commitEdit(stage.ann, folder, ({ a }) => (a.note = "ann"), "named");
  const target = await commitEdit(stage.bob, folder, ({ a }) => (a.note = "bob"));
  await commitEdit(stage.bob, folder, ({ a }) => a.tags.push("later"), "named");
  const tx = await stage.bob.openTransaction();
  const { conflicts } = (await tx.merge("named").catch((error: unknown) => error)) as MergeConflictError;
  expect(conflicts).toMatchObject([
    { sourceCommit: { user: "ann", position: source }, targetCommit: { user: "bob", position: target } },
  ]);
});

it("MERGE-13 a referrer that the transaction has not loaded is named by its label", async () => {
  const folder = await stage.prepare();
  const tx = await stage.bob.openTransaction();
  (await tx.getResource(`${folder}/one`)).contents[0]?.parts.pop();
  await tx.waitFor(await commitEdit(stage.ann, folder, ({ far, c }) => (far.link = c)));
  expect(tx.conflicts[0]?.message).toMatch(/^Part "c" .*Part "far" .* refer to it \(link\) by ann/);
});

it("MERGE-13 TX-10 a cycle that the store finds names both objects and the other move's author", async () => {
  const earlier: Edit = ({ b, c }) => b.parts.push(c);
  const later: Edit = ({ b, c }) => c.parts.push(b);
  const message = expect.stringMatching(/^Part "b" .* a move of Part "c" .* by ann in commit \d+$/);
  expect(await stage.meet("the store", { earlier, later })).toMatchObject({
    code: "INTEGRITY",
    problems: [{ user: "ann", message }],
  });
});

describe("conflicts in one removed subtree that are settled for different sides", () => {
  /** Bob has removed a(leaf(deep)). Ann has changed all three, and linked `deep` with `b` and `far`. */
  async function settled(...choices: [name: string, side: "mine" | "theirs"][]): Promise<string> {
    const folder = await stage.prepare(deep);
    const bob = await edit(stage.bob, folder);
    meta(bob.a!).remove();
    const change: Edit = ({ a, leaf, deep, b, far }) => {
      for (const part of [a, leaf]) part.note = "x";
      b.next = far.link = deep;
    };
    await bob.tx.waitFor(await commitEdit(stage.ann, folder, change));
    for (const [name, side] of choices) {
      await bob.tx.resolveAll(({ object }) => (object.name === name ? side : undefined));
    }
    await bob.tx.commit();
    await bob.tx.close();
    return committedOutline(stage.ann, folder);
  }

  it("MERGE-12 a removal that was confirmed holds when its container comes back", async () => {
    expect(await settled(["leaf", "mine"], ["a", "theirs"], ["deep", "mine"])).toBe("top(a{note:x} b c) | far");
  });

  it("MERGE-12 an object that comes back has the links that its conflict was about", async () => {
    const whole = "top(a{note:x}(leaf{note:x}(deep)) b{next:deep} c) | far{link:deep}";
    expect(await settled(["a", "mine"], ["deep", "theirs"])).toBe(whole);
    expect(await settled(["leaf", "mine"], ["a", "theirs"], ["deep", "theirs"])).toBe(whole);
  });

  it("MERGE-12 the links go once every removal is confirmed", async () => {
    expect(await settled(["a", "mine"], ["deep", "mine"], ["leaf", "mine"])).toBe("top(b c) | far");
  });
});
