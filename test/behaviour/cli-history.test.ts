import { afterAll, beforeAll, expect, test } from "vitest";
import { startOrrery, type Orrery } from "../harness/index.js";
import { BOOK, CITY, expectFailure, MODEL, withExample } from "./library-cli.js";

let orrery: Orrery;
beforeAll(async () => void (orrery = await startOrrery()));
afterAll(() => orrery.stop());

const lines = (text: string): string[] => text.trimEnd().split("\n");

test("BR-4 MERGE-7 MERGE-8 a conflict is named, stores nothing, and can be settled", async () => {
  const { run, text, json } = await withExample(orrery);
  expect(await text("branch", "create", "draft")).toBe("Created MAIN/draft from MAIN at position 3\n");
  await text("set", BOOK, "pages=896", "genre=Novel", "--branch", "draft");
  await text("set", BOOK, "pages=500", "title=Prometheus");

  const failed = await run("merge", "draft", "--json");
  expect(failed.status).toBe(1);
  expect(failed.stderr).toContain('Book "Prometheus": pages 280 → 896 on the source, → 500 on the target');
  const [conflict] = JSON.parse(failed.stdout).conflicts;
  expect(conflict).toMatchObject({ feature: "pages", base: "280", source: "896", target: "500" });

  expect(await json("merge", "5", "--resolve", `${conflict.object}.pages=source`)).toMatchObject({ position: 7 });
  expect((await json("show", BOOK)).features).toMatchObject({ title: "Prometheus", pages: 896, genre: "Novel" });
  expect(await text("merge", "draft")).toBe("Nothing changed\n");
  expect(lines(await text("log"))[0]).toContain("1 changed, merges MAIN/draft@5");
  const history = await json<{ position: number }[]>("log", CITY, "--branch", "MAIN/draft");
  expect(history.map(({ position }) => position)).toEqual([5, 3]);
});

test("TIME-1 TIME-6 TIME-8 BR-7 a tag is read, compared with and reverted to", async () => {
  const { text, json } = await withExample(orrery);
  expect(await text("tag", "create", "v1")).toBe("v1 is MAIN@3\n");
  await text("set", BOOK, "pages=896", "tags=classic", `author=${CITY}#//@writers.1`);
  expect(lines(await text("diff", "v1", "MAIN"))).toEqual([
    'Book "Frankenstein": pages 280 → 896',
    'Book "Frankenstein": tags loses "gothic" at 0',
    'Book "Frankenstein": author Writer "Mary Shelley" → Writer "Wilkie Collins"',
    'Writer "Mary Shelley": books loses Book "Frankenstein" at 0',
    'Writer "Wilkie Collins": books gains Book "Frankenstein" at 1',
  ]);
  await text("rm", CITY);
  const old = await json("show", BOOK, "--at", "v1");
  expect(await text("diff", "MAIN", "3")).toContain(
    'Writer "Wilkie Collins": created in writers of Library "City Library", with name "Wilkie Collins"',
  );
  await json("revert", "v1");
  expect(await json("show", BOOK)).toMatchObject({ id: old.id, features: old.features });
  expect(await json("diff", "v1", "MAIN")).toEqual([]);
});

test("BR-2 BR-6 BR-7 TIME-2 branches and tags are listed, renamed and deleted, and a bad point is refused", async () => {
  const { run, text, json } = await withExample(orrery);
  await text("branch", "create", "a");
  await text("branch", "create", "b", "--branch", "a", "--at", "3");
  await text("tag", "create", "t", "--branch", "b");
  await text("branch", "rename", "a", "c");
  await text("tag", "rename", "t", "u");
  expect(await json("tag", "list")).toEqual([{ name: "u", branch: "MAIN/c/b", position: 5 }]);
  expect(lines(await text("branch", "list"))).toEqual([
    "MAIN",
    "MAIN/c    from position 3",
    "MAIN/c/b  from position 3",
  ]);
  const refusals = [
    [["branch", "create", "c"], "already a branch MAIN/c"],
    [["branch", "create", "x/y"], "slash"],
    [["branch", "delete", "MAIN"], "cannot be renamed or deleted"],
    [["tag", "create", "12"], "read as a position"],
    [["ls", "--branch", "draft"], 'no branch "draft"'],
    [["ls", "--at", "99"], "no position 99 yet"],
    [["ls", "--at", "2001-01-01"], "before the repository was created"],
    [["diff", "u", "soon"], 'no tag or branch "soon"'],
    [["merge", "MAIN"], "into itself"],
  ] as const;
  await Promise.all(refusals.map(async ([args, cause]) => expectFailure(await run(...args), 1, cause)));
  expect(lines(await text("branch", "delete", "c"))).toEqual(["Deleted MAIN/c", "Deleted MAIN/c/b"]);
  expect(await json("tag", "list")).toEqual([]);
});

test("MERGE-6 MERGE-7 conflicts of structure say what each side did, and a mistyped resolution is refused", async () => {
  const { run, text, json } = await withExample(orrery);
  await text("branch", "create", "3");
  await text("set", BOOK, "pages=896", "title=Prometheus", "--branch", "3");
  await text("mv", CITY, "/town.library", "--branch", "3");
  await text("rm", CITY);
  const head = await json("log");

  const { stderr } = await run("merge", "3");
  expect(stderr).toContain('Book "Prometheus": changed (title, pages) on the source, deleted on the target');
  const mistyped = await run("merge", "3", "--resolve", "typo.pages=source", "--prefer", "target");
  expectFailure(mistyped, 1, "no conflict typo.pages");
  expect(await json("log")).toEqual(head);

  expect(await text("diff", "3", "MAIN/3")).toContain(
    'Resource "town.library": moved from nodes of Folder "demo" to nodes of Folder "/"',
  );
});

test("LOB-4 MERGE-7 a file's content and a taken path are described", async () => {
  const { run, text } = await withExample(orrery);
  await text("branch", "create", "draft");
  await text("import", MODEL, "--verbatim", "--branch", "draft");
  await text("mv", CITY, "/city.library");
  expect(await text("diff", "3", "draft")).toMatch(/TextFile "city.library": .*content \d+ bytes \([0-9a-f]{8}\)/);
  expect((await run("merge", "draft")).stderr).toContain(
    'TextFile "city.library": its path on the source is taken by Resource "city.library" on the target',
  );
});
