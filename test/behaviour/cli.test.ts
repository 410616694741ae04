import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { cliPath, startOrrery, type Orrery } from "../harness/index.js";
import { BOOK, CITY, cliOn, ECORE, expectFailure, MODEL, withExample } from "./library-cli.js";

const SHELLEY = `${CITY}#//@writers.0`;
const COLLINS = `${CITY}#//@writers.1`;

let orrery: Orrery;
let folder: string;

beforeAll(async () => {
  orrery = await startOrrery();
  folder = await mkdtemp(join(tmpdir(), "orrery-cli-"));
});

afterAll(async () => {
  await orrery.stop();
  await rm(folder, { recursive: true });
});

describe("usage", () => {
  test.each([[[]], [["set"]], [["repo", "create"]]])("the help of %j has examples", async (command) => {
    expect(await cliOn(orrery, orrery.url).text(...command, "--help")).toContain("Examples:\n  orrery ");
  });

  test.each([
    [["frobnicate"], "unknown command"],
    [["export", "/"], "--out"],
    [["set", BOOK, "pages"], "FEATURE=VALUE"],
    [["watch", "--from", "soon"], "position"],
  ])("%j is wrong usage, status 2", async (args, cause) => {
    expectFailure(await orrery.cli(args), 2, cause);
  });
});

describe("files", () => {
  test("XMI-1 an imported file is listed and exported", async () => {
    const { text, json } = await withExample(orrery);
    expect(await text("ls")).toBe("demo/\n");
    expect(await json("ls", "demo")).toMatchObject([{ name: "city.library", path: CITY, kind: "resource" }]);
    const { position } = await json<{ position: number }>("set", BOOK, "title=The Modern Prometheus");
    expect(await json("export", "/demo", "--out", join(folder, "out"))).toMatchObject({ position });
    expect(await readFile(join(folder, "out", "city.library"), "utf8")).toContain('title="The Modern Prometheus"');
  });

  test("XMI-3 a faulty file is refused with its place, and nothing is stored", async () => {
    const { run, json } = cliOn(orrery, await orrery.createRepository());
    const file = join(folder, "faulty.library");
    await writeFile(file, (await readFile(MODEL, "utf8")).replace('pages="280"', 'pages="many"'));
    expectFailure(await run("import", file, "--metamodel", ECORE), 1, "faulty.library:3");
    expect(await json("ls")).toEqual([]);
  });

  test("META-1 a package is registered once", async () => {
    const { json } = cliOn(orrery, await orrery.createRepository());
    const nsUri = "urn:orrery:example:library";
    expect(await json("package", "register", ECORE)).toMatchObject({ registered: [nsUri] });
    expect(await json("package", "register", ECORE)).toMatchObject({ registered: [] });
    expect(await json("package", "list")).toMatchObject([{ nsUri, classes: ["Library", "Book", "Writer"] }]);
  });
});

describe("editing", () => {
  test("set reads values by their feature's type, and show prints them", async () => {
    const { text, json } = await withExample(orrery);
    await text("set", BOOK, "title=1=1", "pages=300", "genre=Mystery", "tags=a", "tags=b");
    const book = await json("show", BOOK);
    expect(book).toMatchObject({
      class: "Book",
      features: { title: "1=1", pages: 300, genre: "Mystery", tags: ["a", "b"] },
    });
    expect(await text("show", book.id)).toMatch(/author +Writer \S+ "Mary Shelley"/);
    expect(await text("show", CITY)).toMatch(/Library \S+ "City Library"/);
    await text("set", book.id, "title=", "pages=", "tags=");
    expect((await json("show", BOOK)).features).toMatchObject({ title: "", pages: 0, tags: [] });
  });

  test("OBJ-10 set changes both ends of a two-way reference, from either end", async () => {
    const { text, json } = await withExample(orrery);
    const [book, shelley] = await Promise.all([json("show", BOOK), json("show", SHELLEY)]);
    await text("set", BOOK, `author=${COLLINS}`);
    expect((await json("show", COLLINS)).features.books).toContain(book.id);
    await text("set", SHELLEY, `books=${book.id}`);
    expect((await json("show", BOOK)).features.author).toBe(shelley.id);
    expect((await json("show", COLLINS)).features.books).not.toContain(book.id);
  });

  test("a bad value, feature or path is refused with status 1, and stores nothing", async () => {
    const { run, json } = await withExample(orrery);
    expectFailure(await run("set", BOOK, "title=Kept out", "pages=many"), 1, "Cannot set pages");
    expectFailure(await run("set", BOOK, "colour=red"), 1, "It has: title, pages");
    expectFailure(await run("set", BOOK, "pages=1", "pages=2"), 1, "one value");
    expectFailure(await run("ls", "/nowhere"), 1, "/nowhere");
    expectFailure(await run("log", "nobody"), 1, "nobody");
    expect(await json("log")).toHaveLength(1);
  });

  test("TX-4 setting what is already there stores nothing", async () => {
    const { json } = await withExample(orrery);
    expect(await json("set", BOOK, "pages=280")).toMatchObject({ stored: false });
  });

  test("RES-6 RES-7 mv keeps a node's id, and rm deletes all below a folder", async () => {
    const { run, text, json } = await withExample(orrery);
    const { id } = await json("show", CITY);
    await text("mv", CITY, "/archive/");
    expect(await json("ls", "/archive")).toMatchObject([{ id, name: "city.library" }]);
    expectFailure(await run("mv", "/demo", "/archive"), 1, "/archive");
    expectFailure(await run("rm", "/"), 1, "root");
    await text("rm", "/archive", "/demo");
    expect(await json("ls")).toEqual([]);
  });

  test("TX-9 rm refuses an object that is referred to; a deleted one keeps its log", async () => {
    const { run, text, json } = await withExample(orrery);
    const { id } = await json("show", BOOK);
    expectFailure(await run("rm", BOOK), 1, id);
    await text("set", BOOK, "author=", "-m", "Orphan");
    expect(await json("rm", BOOK, "-m", "Discard")).toMatchObject({ deleted: 1 });
    expect(await json("log", id)).toMatchObject([
      { comment: "Discard" },
      { comment: "Orphan" },
      { comment: "Example" },
    ]);
  });

  test("control characters in users' text never reach the terminal", async () => {
    const { text, json } = await withExample(orrery);
    const nasty = "a\u001b[2J\u009b\nb";
    await text("set", BOOK, `title=${nasty}`, "-m", nasty);
    expect(await text("log", BOOK)).toContain("a\\u001b[2J\\u009b\\nb");
    expect(await text("show", BOOK)).toContain("a\\u001b[2J\\u009b\\nb");
    expect((await json("show", BOOK)).features.title).toBe(nasty);
  });
});

test("EVT-2 watch prints past and live events, one a line, and ends well on Ctrl-C", async () => {
  const { url, json } = await withExample(orrery);
  const watcher = spawn(process.execPath, [cliPath, "watch", "--url", url, "--from", "2", "--json"]);
  onTestFinished(() => void watcher.kill());
  const lines = createInterface(watcher.stdout)[Symbol.asyncIterator]();
  const next = async (): Promise<unknown> => JSON.parse((await lines.next()).value as string) as unknown;
  expect(await next()).toMatchObject({ position: 2, kind: "packages" });
  expect(await next()).toMatchObject({ position: 3, comment: "Example" });
  const { position } = await json<{ position: number }>("set", BOOK, "pages=300");
  expect(await next()).toMatchObject({
    position,
    changes: [{ class: "Book", deltas: [{ feature: "pages", newValue: 300, oldValue: 280 }] }],
  });
  watcher.kill("SIGINT");
  expect(await once(watcher, "exit")).toEqual([0, null]);
});

test("repo takes a repository through its life, and status reports it", async () => {
  const { text, json } = cliOn(orrery, orrery.url);
  const staging = cliOn(orrery, orrery.url.replace(/main$/, "staging"));
  await text("repo", "create", "staging");
  await text("repo", "stop", "staging");
  expect(await text("status")).toMatch(/staging +stopped/);
  expectFailure(await staging.run("ls"), 1, "stopped");
  await text("repo", "start", "staging");
  expect(await staging.json("ls")).toEqual([]);
  await text("repo", "delete", "staging");
  expect((await json<{ name: string }[]>("repo", "list")).map(({ name }) => name)).not.toContain("staging");
});
