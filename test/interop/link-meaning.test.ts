import { meta, type ModelObject, type Session } from "@orrery/client";
import { importFiles, type ImportOptions } from "@orrery/files";
import { describe, expect, it } from "vitest";
import { eClass, ecore, folderOf, text, XMI } from "./plugins.js";
import { saved, useRepositories } from "./shops.js";

const repository = useRepositories();

const reference = (name: string, more = "") =>
  `<eStructuralFeatures xsi:type="ecore:EReference" name="${name}" eType="#//Task" ${more}/>`;
const MANY = 'upperBound="-1"';
const TASKS = ecore(
  "tasks",
  "urn:tasks",
  eClass(
    "Task",
    ["name", "what", "remark"].map(text).join("") +
      reference("parts", `${MANY} containment="true"`) +
      reference("after") +
      reference("needs", MANY) +
      reference("blocks", `${MANY} eOpposite="#//Task/blockedBy"`) +
      reference("blockedBy", `${MANY} eOpposite="#//Task/blocks"`) +
      reference("twin", 'eOpposite="#//Task/twin"'),
  ),
);

interface Task extends ModelObject {
  name?: string;
  what?: string;
  remark?: string;
  after: Task;
  parts: Task[];
}

const file = (...inner: string[]) => `<t:Task ${XMI} xmlns:t="urn:tasks">${inner.join("")}</t:Task>`;
const part = (name: string, what = "", ...inner: string[]) =>
  `<parts${name && ` name="${name}"`}${what && ` what="${what}"`}>${inner.join("")}</parts>`;

async function project() {
  const { session, exported } = await repository();
  const metamodels = [saved("tasks.ecore", TASKS)];
  const put = (files: Record<string, string>, options?: Partial<ImportOptions>) =>
    importFiles(session, { files: [folderOf(files)], metamodels, ...options });
  return { session, exported, put };
}

async function open(session: Session, path: string, branch?: string) {
  const tx = await session.openTransaction({ branch });
  return { tx, root: (await tx.getResource(path)).contents[0] as Task };
}

async function change(session: Session, path: string, edit: (root: Task) => unknown) {
  const { tx, root } = await open(session, path);
  edit(root);
  await tx.commit();
  await tx.close();
}

async function insertFirst(session: Session, path: string, branch?: string) {
  const { tx, root } = await open(session, path, branch);
  root.parts.unshift(tx.create("Task", { name: "first" }) as Task);
  await tx.commit();
}

describe("a URI into a file that comes later", () => {
  const TARGET = "../late%20one#//@parts.0";
  const LATE = file(part("meant"));

  it.each([
    ["a single reference", `<after href="${TARGET}"/>`, LATE],
    ["a list with repeats", `<needs href="x#/"/><needs href="${TARGET}"/><needs href="${TARGET}"/>`, LATE],
    ["one end of a two-way reference", `<blocks href="${TARGET}"/>`, LATE],
    ["both ends", `<blocks href="${TARGET}"/>`, file(part("meant", "", '<blockedBy href="sub/early#/"/>'))],
    ["a single end", `<twin href="${TARGET}"/>`, LATE],
    ["a containment", `<parts href="../late%20one#/"/><after href="${TARGET}"/>`, LATE],
  ])("LINK-1 follows its target as if both had come together: %s", async (_, links, late) => {
    const apart = await project();
    await apart.put({ "sub/early": file(links) });
    expect(await apart.put({ "late one": late })).toMatchObject({ warnings: [], unresolved: [] });
    const together = await project();
    await together.put({ "sub/early": file(links), "late one": late });
    for (const { session } of [apart, together]) await insertFirst(session, "/late one");
    const files = await apart.exported("/");
    expect(files).toEqual(await together.exported("/"));
    expect(files[1]).toContain("late%20one#//@parts.1");
    expect(await apart.put({ "late one": files[0]!, "sub/early": files[1]! })).toMatchObject({ committed: false });
  });

  it("LINK-1 is linked when a later version of the file brings its target, on a branch and on an old base", async () => {
    const { session, exported, put } = await project();
    await put({ "sub/early": file(`<after href="${TARGET}"/>`), "other/late one": LATE });
    await session.branches.create("side");
    const { base, warnings } = await put({ "late one": file() }, { branch: "side" });
    expect(warnings).toMatchObject([{ message: expect.stringContaining("no object there") as string }]);
    await put({ unrelated: file() }, { branch: "side" });
    await put({ "late one": LATE }, { branch: "side", base });
    await insertFirst(session, "/late one", "side");
    expect(await exported("/sub", { branch: "side" })).toEqual([expect.stringContaining("#//@parts.1")]);
    expect(await exported("/sub")).toEqual([expect.stringContaining("#//@parts.0")]);
  });

  it("LINK-1 stays, with a warning, where the file that it names is newer than the base", async () => {
    const { put } = await project();
    const { base } = await put({ "sub/early": file() });
    await put({ "late one": LATE });
    const links = file(`<after href="${TARGET}"/><needs href="${TARGET}"/><needs href="absent#/"/>`);
    const { warnings } = await put({ "sub/early": links }, { base });
    expect(warnings.map(({ message }) => message)).toEqual([
      expect.stringMatching(/^The links to \/late one stay URIs/),
    ]);
  });

  it("LINK-1 stays, with a warning, where its holder is locked or newer than the base", async () => {
    const { session, exported, put } = await project();
    const link = file(`<after href="${TARGET}"/>`);
    const { base } = await put({ "a/locked": link, "b/free": link, other: file() });
    await put({ "c/newer": link });
    const { tx, root } = await open(session, "/a/locked");
    await tx.locks.lock(root);
    const { warnings } = await put({ "late one": LATE, other: file() }, { base });
    expect(warnings.map(({ message }) => message).sort()).toEqual([
      expect.stringMatching(/^\/a\/locked refers to this file .* since it is locked/),
      expect.stringMatching(/^\/c\/newer refers to this file .* since it is newer/),
    ]);
    await insertFirst(session, "/late one");
    expect((await exported("/")).map((xml) => /@parts\.(\d)/.exec(xml)?.[1])).toEqual([
      "0",
      "1",
      "0",
      undefined,
      undefined,
    ]);
  });
});

describe("pairing", () => {
  const SOW = part("week1", "sow", part("seeds"));
  const REAP = part("week2", "reap", part("scythe"));
  const RENUMBERED = [part("week1", "dig", part("spade")), SOW.replace("1", "2"), REAP.replace("2", "3")];

  it("LINK-2 lets objects keep their ids when their names are shifted", async () => {
    const { session, put } = await project();
    const ids = async () => (await open(session, "/year")).root.parts.map((task) => meta(task).id);
    await put({ year: file(SOW, REAP) });
    const before = await ids();
    expect(await put({ year: file(...RENUMBERED) }, { replace: true })).toMatchObject({ created: 2, deleted: 0 });
    expect((await ids()).slice(1)).toEqual(before);
  });

  const remark = (root: Task) => (root.parts[0]!.remark = "early");
  const [sow, reap] = [part("week1", "sow"), part("week2", "reap")];
  it.each<[string, string[], string[], (root: Task) => unknown]>([
    ["renumbered", [SOW, REAP], RENUMBERED, remark],
    ["renumbered, with one value each", [sow, reap], [part("week1", "reap")], remark],
    [
      "renumbered, and newly referred to",
      [sow, reap],
      [part("week1", "reap")],
      (root) => (root.after = root.parts[0]!),
    ],
    ["renamed, and its name reused", [part("draft", "sow")], [part("draft", "dig"), part("final", "sow")], remark],
    ["replaced under its name", [SOW], [RENUMBERED[0]!], remark],
    ["known by its place alone", [part("", "sow")], [part("", "dig")], remark],
    ["one of several equal ones", [part("", "sow"), part("", "sow")], [part("", "sow")], remark],
    [
      "inside a guessed one",
      [part("week1", "sow", part("tool")), part("week2", "reap", part("tool"))],
      [part("week1", "reap", part("tool"))],
      (root) => remark(root.parts[0]!),
    ],
  ])("LINK-2 refuses to guess about an object that a colleague changed: %s", async (_, before, after, edit) => {
    const { session, exported, put } = await project();
    const { base } = await put({ year: file(...before) });
    await change(session, "/year", edit);
    const stored = await exported("/");
    await expect(put({ year: file(...after) }, { base })).rejects.toMatchObject({
      code: "CONFLICT",
      message: expect.stringMatching(/by .* in commit \d+, and it is not certain which object/) as string,
    });
    expect(await exported("/")).toEqual(stored);
  });

  it.each<[string, string[], string[]]>([
    ["a new value", [sow, reap], [part("week1", "dig"), reap]],
    ["a new name", [SOW, REAP], [SOW.replace("week1", "spring"), REAP]],
    [
      "a child moved to a sibling",
      [part("a", "", part("seeds")), part("b")],
      [part("a"), part("b", "", part("seeds"))],
    ],
    ["a guess about another object", [SOW, part("", "rest")], [SOW, part("", "feast")]],
  ])("LINK-2 merges a colleague's change with %s", async (_, before, after) => {
    const { session, put } = await project();
    const { base } = await put({ year: file(...before) });
    await change(session, "/year", remark);
    await put({ year: file(...after) }, { base });
    expect((await open(session, "/year")).root.parts[0]?.remark).toBe("early");
  });

  it("LINK-2 finds the one changed object among more guesses than one message holds", async () => {
    const { session, put } = await project();
    const parts = (word: string) => Array.from({ length: 4200 }, (_, index) => part("", `${word}${index}`));
    const { base } = await put({ year: file(...parts("a")) });
    await change(session, "/year", (root) => (root.parts.at(-1)!.remark = "late"));
    await expect(put({ year: file(...parts("b")) }, { base })).rejects.toMatchObject({ problems: { length: 1 } });
  });
});
