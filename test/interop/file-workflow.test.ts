/** Somebody who edits files, beside a colleague who commits. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { resolveObject } from "@orrery/client";
import { importFiles, readPackageFiles, type ImportResult } from "@orrery/files";
import { expect, test } from "vitest";
import { temporaryFolder } from "../harness/index.js";
import { edit, saved, useRepositories, type Repository } from "./shops.js";

const newRepository = useRepositories();
const EXAMPLE = fileURLToPath(new URL("../../examples/library", import.meta.url));
const POSITIONAL = readFileSync(join(EXAMPLE, "city.library"), "utf8");
const WITH_IDS = ((): string => {
  const counts = { books: 0, writers: 0 };
  return POSITIONAL.replace(/\/\/@(\w+)\.(\d)/g, "$1$2").replace(
    /<(books|writers) /g,
    (start, list: keyof typeof counts) => `${start}xmi:id="${list}${counts[list]++}" `,
  );
})();

interface Library extends Repository {
  readonly file: string;
  /** Of the export. */
  readonly position: number;
  readonly colleagueSets: (title: string, pages: number) => Promise<void>;
  readonly books: (branch?: string) => Promise<string[]>;
}

async function exportedLibrary(text: string): Promise<Library> {
  const repository = await newRepository();
  const { session, json, exported } = repository;
  await importFiles(session, { files: [saved("city.library", text)], metamodels: [EXAMPLE] });
  const out = temporaryFolder();
  const { position } = await json<{ position: number }>("export", "/", "--out", out);
  return {
    ...repository,
    file: join(out, "city.library"),
    position,
    colleagueSets: async (title, pages) => {
      const transaction = await session.openTransaction();
      const { books } = await resolveObject(transaction, "city.library#/");
      for (const book of books as { title: string; pages: number }[]) if (book.title === title) book.pages = pages;
      await transaction.commit();
    },
    books: async (branch) => {
      const [now = ""] = await exported("/", { branch });
      return Array.from(now.matchAll(/title="(.*?)" pages="(\d+)"/g), ([, title, pages]) => `${title} ${pages}`);
    },
  };
}

/** As an editor does it: every later positional fragment shifts. */
function insertFirstBook(file: string, title: string): void {
  const text = readFileSync(file, "utf8");
  const shifted = text.replace(/(?<=\/\/@books\.)\d/g, (index) => String(Number(index) + 1));
  edit(file, [text, shifted], ["  <books ", `  <books title="${title}" pages="1"/>\n  <books `]);
}

test.for([
  ["xmi:ids", WITH_IDS],
  ["positional references", POSITIONAL],
])("XMI-6 files with %s are imported twice from one export, and both people keep their work", async ([, text = ""]) => {
  const { json, run, file, position, colleagueSets, books } = await exportedLibrary(text);
  await colleagueSets("The Moonstone", 600);
  insertFirstBook(file, "Emma");
  const first = await json<ImportResult>("import", file, "--base", String(position));
  expect(first).toMatchObject({ created: 1, changed: 1, deleted: 0 });

  await colleagueSets("Emma", 474);
  insertFirstBook(file, "Dune");
  edit(file, ['"The Moonstone"', '"Moonstone"']);
  const second = await json<ImportResult>("import", file, "--base", String(first.base));
  expect(second).toMatchObject({ created: 1, changed: 2, deleted: 0 });
  const merged = ["Dune 1", "Emma 474", "Frankenstein 280", "The Last Man 479", "Moonstone 600"];
  expect(await books()).toEqual(merged);
  expect((await run("import", file, "--base", String(second.base))).stdout).toBe(
    `Nothing to commit at position ${second.position}\nTo import later edits of these files, give --base MAIN@${second.base}\n`,
  );

  edit(file, ['pages="528"', 'pages="529"'], ['pages="280"', 'pages="281"']);
  const { status, stderr } = await run("import", file, "--base", String(second.base));
  expect(status).toBe(1);
  for (const part of ['Book "Moonstone"', "pages", "529", "600"]) expect(stderr).toContain(part);
  expect(await books()).toEqual(merged);
  expect(await json("export", "/", "--out", temporaryFolder())).toMatchObject({ position: second.position });
});

test("XMI-6 an edit that the colleague has made too commits nothing, and its base still stands for the files", async () => {
  const { session, file, position, colleagueSets, books } = await exportedLibrary(POSITIONAL);
  await colleagueSets("Frankenstein", 300);
  await colleagueSets("The Moonstone", 600);
  edit(file, ['pages="280"', 'pages="300"']);
  const { base, created, changed } = await importFiles(session, { files: [file], base: position });
  expect([created, changed]).toEqual([0, 0]);
  edit(file, ['pages="300"', 'pages="301"']);
  await importFiles(session, { files: [file], base });
  expect(await books()).toEqual(["Frankenstein 301", "The Last Man 479", "The Moonstone 600"]);
});

test("XMI-4 --replace overwrites what was committed since", async () => {
  const { json, file, colleagueSets, exported } = await exportedLibrary(POSITIONAL);
  await colleagueSets("The Moonstone", 600);
  expect(await json("import", file, "--replace")).toMatchObject({ changed: 1 });
  expect(await exported("/")).toEqual([POSITIONAL]);
});

test("a bad base, branch or area gets a clear error, and stores nothing", async () => {
  const { run, session, file, position } = await exportedLibrary(POSITIONAL);
  edit(file, ['pages="280"', 'pages="281"']);
  const failures: [options: string[], status: number, cause: string][] = [
    [["--base", "nonsense"], 1, "nonsense"],
    [["--base", "999"], 1, "999"],
    [["--branch", "nowhere", "--replace"], 1, "nowhere"],
    [["--area", "nowhere", "--replace"], 1, "no lock area"],
    [["--base", String(position), "--replace"], 2, "cannot be used with"],
  ];
  for (const [options, status, cause] of failures) {
    expect(await run("import", file, ...options)).toEqual({
      status,
      stdout: "",
      stderr: expect.stringContaining(cause) as string,
    });
  }
  expect((await session.openView()).position).toBe(position);
});

test("META-5 an export of the past has the form of its time, and the head's files have the new one", async () => {
  const { session, file, position, exported } = await exportedLibrary(POSITIONAL);
  const ecore = saved(
    "library.ecore",
    readFileSync(join(EXAMPLE, "library.ecore"), "utf8").replace('"pages"', '"length"'),
  );
  await session.evolvePackages(await readPackageFiles(session, [ecore]), { rename: { "Book.pages": "length" } });
  const evolved = POSITIONAL.replaceAll("pages=", "length=");
  expect([...(await exported("/", { at: position })), ...(await exported("/"))]).toEqual([POSITIONAL, evolved]);
  await expect(importFiles(session, { files: [file] })).rejects.toThrow('no feature "pages"');

  edit(file, ['pages="280"', 'pages="281"']);
  await importFiles(session, { files: [file], base: position });
  expect(await exported("/")).toEqual([evolved.replace('"280"', '"281"')]);
});

test("XMI-6 files are exported from a branch and imported into it, and MAIN stays as it is", async () => {
  const { session, json, books } = await exportedLibrary(POSITIONAL);
  await session.branches.create("work");
  const [out, branch] = [temporaryFolder(), ["--branch", "work"]];
  const { position } = await json<{ position: number }>("export", "/", "--out", out, ...branch);
  insertFirstBook(join(out, "city.library"), "Emma");
  const { base } = await json<ImportResult>("import", out, "--base", String(position), ...branch);
  insertFirstBook(join(out, "city.library"), "Dune");
  await importFiles(session, { files: [out], base, branch: "work" });
  expect(await books("work")).toEqual(["Dune 1", "Emma 1", ...(await books())]);
});

test("XMI-4 locks stand in the way of an import that changes their objects, unless it names their area", async () => {
  const { session, json, file, position: base } = await exportedLibrary(POSITIONAL);
  const { area } = await json<{ area: string }>("lock", "city.library#//@books.2");
  insertFirstBook(file, "Emma");
  const next = await importFiles(session, { files: [file], base });
  edit(file, ['pages="528"', 'pages="529"']);
  await expect(importFiles(session, { files: [file], base: next.base })).rejects.toMatchObject({ code: "LOCKED" });
  expect(await json("import", file, "--base", String(next.base), "--area", area)).toMatchObject({ changed: 1 });
  expect(await session.locks.areas()).toMatchObject([{ id: area, locks: 1 }]);
});
