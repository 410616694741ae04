import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { connect } from "@orrery/client";
import { importFiles } from "@orrery/files";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { cliPath, startOrrery, type Orrery } from "../harness/index.js";
import { BOOK, CITY, cliOn, ECORE, expectFailure, MODEL, type Cli } from "./library-cli.js";

let orrery: Orrery;
beforeAll(async () => void (orrery = await startOrrery()));
afterAll(() => orrery.stop());

const lines = (text: string): string[] => text.trimEnd().split("\n");

/** Sets values of the first book as a user. It uses the SDK, which is much faster than starting the command. */
async function set(url: string, user: string, branch: string, values: object, comment = ""): Promise<number> {
  await using session = await connect(url, { user });
  if (!(await session.branches.get(branch))) await session.branches.create(branch);
  const transaction = await session.openTransaction({ branch });
  Object.assign((await transaction.getResource(CITY)).contents[0]?.books[0], values);
  return (await transaction.commit({ comment })).position;
}

/** Makes a repository in which `draft` (at position 6) and `MAIN` (at 7) have changed the first book. */
async function withTwoSides(base: object, source: object, target: object): Promise<Cli> {
  const url = await orrery.createRepository();
  await using session = await connect(url, { user: "eve" });
  await importFiles(session, { files: [MODEL], metamodels: [ECORE], to: "/demo" });
  await set(url, "eve", "MAIN", base);
  await set(url, "ann", "draft", source, "Longer");
  await set(url, "bob", "MAIN", target);
  return cliOn(orrery, url);
}

const withPages = (): Promise<Cli> => withTwoSides({ pages: 300 }, { pages: 896, genre: "Novel" }, { pages: 500 });

const TOP = ['Folder "demo"', '  Resource "city.library"', '    Library "City Library"', '      Book "Frankenstein"'];
const GENRE = "        * genre ScienceFiction → Novel";

test("TIME-10 MERGE-15 diff and a dry run print the tree of changes", async () => {
  const { run, text, json } = await withPages();
  expect(lines(await text("diff", "4", "draft", "--tree", "--within", BOOK))).toEqual([
    ...TOP,
    "        * pages 300 → 896",
    GENRE,
  ]);
  expect(await json("diff", "4", "draft", "--within", `${CITY}#//@books.1`)).toEqual([]);
  expect(lines(await text("merge", "draft", "--dry-run")).slice(0, 7)).toEqual([
    ...TOP,
    GENRE,
    "Nothing was stored. The merge has 1 changed, and 1 conflict:",
    expect.stringContaining("pages 300 → 896 on the source, → 500 on the target"),
  ]);
  expectFailure(await run("merge", "draft", "--within", BOOK), 1, "--dry-run");
});

test("TIME-11 MERGE-16 blame traces a picked value, and revert says what it takes back", async () => {
  const { run, text } = await withPages();
  expect(await text("pick", "6", "--prefer", "source")).toBe("Committed at position 8: 1 changed\n");
  expect(await text("blame", BOOK)).toMatch(
    /^6 +\S+Z +ann +pages 896 +Longer {2}\(from MAIN\/draft, brought by .* in commit 8\)$/m,
  );
  const { stdout, stderr } = await run("revert", "4", "--dry-run");
  expect([stdout, ...lines(stderr)]).toEqual([
    "Nothing was stored\n",
    "Reverting to 4 takes back 2 commits: 1 changed.",
    expect.stringContaining("orrery undo POSITION"),
  ]);
});

test("TIME-12 log filters commits and prints their changes, and watch prints labels", async () => {
  const { url, run, text, json } = await withPages();
  expect(lines(await text("log", BOOK, "-p", "--author", "bob", "--since", "2020-01-01"))).toEqual([
    expect.stringMatching(/^7 .* bob/),
    '  Book "Frankenstein": pages 300 → 500',
  ]);
  expect(await json("log", BOOK, "-p", "-n", "1", "--at", "3")).toMatchObject([{ changes: [{ kind: "create" }] }]);
  expectFailure(await run("log", "--until", "yesterday"), 1, "is no time");

  const watcher = spawn(process.execPath, [cliPath, "watch", "--url", url, "--from", "7"]);
  onTestFinished(() => void watcher.kill());
  const printed = createInterface(watcher.stdout)[Symbol.asyncIterator]();
  await printed.next();
  expect((await printed.next()).value).toMatch(/^ {2}update Book \S+ "Frankenstein"$/);
});

test("MERGE-16 MERGE-17 long texts show where they differ, and their lines can be merged", async () => {
  const titled = (first: string, last: string): { title: string } => ({
    title: `${"A long title. ".repeat(20)}${first}\nand\n${last}\n`,
  });
  const { run, text } = await withTwoSides(titled("one", "two"), titled("ONE", "two"), titled("one", "TWO"));
  expectFailure(await run("merge", "draft"), 1, "its lines can be merged");
  await text("merge", "draft", "--merge-texts");
  await text("undo", "7", "--merge-texts");
  expect(await text("diff", "4", "MAIN")).toMatch(/title "….*one.*two.*" → "….*ONE.*two/);
});
