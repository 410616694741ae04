/** What comparisons, blame and single commits show a user who may not read everything. */
import type { ChangeNode, ModelObject } from "@orrery/client";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startOrrery, type Orrery } from "../harness/index.js";
import { codeOf, Company, listOf, tree, where } from "./realms.js";

let orrery: Orrery;
beforeAll(async () => void (orrery = await startOrrery()));
afterAll(() => orrery.stop());

type Editor = (
  comment: string,
  change: (get: (name: string) => ModelObject) => unknown,
  branch?: string,
) => Promise<number>;

function labelsIn(nodes: readonly ChangeNode[] = []): string[] {
  return nodes.flatMap(({ label, children }) => [label, ...labelsIn(children)]);
}

function editor(company: Company): Editor {
  return (comment, change, branch) =>
    company.edit(
      async (tx) => {
        const held = await tx.getObjects(Object.values(company.ids));
        change((name) => held.get(company.id(name)) as ModelObject);
      },
      { comment, ...(branch && { branch }) },
    );
}

test("SEC-18 TIME-11 blame names no commit that was hidden, and no comment of one that was hidden in part", async () => {
  await using company = await Company.found(orrery);
  const ann = await company.hire("ann", [tree("WRITE", "/shop", { branches: ["MAIN"] })]);
  const edit = editor(company);
  await edit("secret", (get) => (get("step").count = 1));
  const moved = await edit("secret", (get) => listOf(get("top"), "children").push(get("step")));
  const open = await edit("open", (get) => (get("step").size = 2));
  await company.admin.branches.create("closed");
  const closed = await edit("secret", (get) => (get("step").note = "merged"), "closed");
  const merged = await company.edit((tx) => tx.merge("closed"), { comment: "merge" });

  const { values, created } = await ann.blame(company.id("step"));
  expect(values.map(({ feature, commit, mergedBy }) => [feature, commit?.position, commit?.comment, mergedBy])).toEqual(
    [
      ["$container", moved, "", null],
      ["name", undefined, undefined, null],
      ["count", undefined, undefined, null],
      ["size", open, "open", null],
      ["note", merged, "merge", null],
    ],
  );
  expect(created.commit).toBeNull();
  expect(await codeOf(ann.blame(company.id("plan")))).toBe("PERMISSION_DENIED");

  const tx = await ann.openTransaction();
  for (const call of [() => tx.undo(moved), () => tx.pick(closed)])
    expect(await codeOf(call())).toBe("PERMISSION_DENIED");
  await tx.undo(open);
  expect((await tx.commit()).changed).toEqual([company.id("step")]);
});

test("SEC-18 TIME-10 a tree leaves out hidden containers, and a reader can preview a merge", async () => {
  await using company = await Company.found(orrery);
  const ann = await company.hire("ann", [where("READ", "!has(self.count)")]);
  const edit = editor(company);
  const from = await edit("", (get) => (get("a").count = 1));
  await company.admin.branches.create("draft");
  await edit("", (get) => (get("leaf").size = 1), "draft");

  const compared = await ann.compare(from, "draft", { tree: true });
  const previewed = await ann.previewMerge("draft", { tree: true });
  for (const { tree: nodes, changed } of [compared, previewed]) {
    expect(changed).toEqual([company.id("leaf")]);
    expect(labelsIn(nodes)).toEqual(['Folder "shop"', 'Resource "items"', 'Item "leaf"']);
  }
  expect((await ann.compare(from, "draft", { within: company.id("a") })).changes).toEqual([]);
  expect((await ann.compare(from, "draft", { within: "/shop" })).changed).toEqual([company.id("leaf")]);
});
