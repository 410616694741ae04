import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { meta, resolveObject } from "@orrery/client";
import { exportFiles, importFiles } from "@orrery/files";
import { expect, test } from "vitest";
import { temporaryFolder } from "../harness/index.js";
import { metamodels, saved, shop, useRepositories } from "./shops.js";

const newRepository = useRepositories();
const MODEL_TEXT = shop('  <items name="tea"/>');

test("LOB-4 text and binary files go in with the models, in one commit, and come out byte for byte", async () => {
  const { session, json } = await newRepository();
  const files: Record<string, [kind: "TextFile" | "BinaryFile", content: string | Uint8Array]> = {
    "README.md": ["TextFile", `\ufeff# Café\r\n\r\n\`\`\`xml\n${MODEL_TEXT}\`\`\`\n`],
    "data.json": ["TextFile", '{ "contents": [] }'],
    "empty.txt": ["TextFile", ""],
    "images/logo.svg": ["TextFile", '<svg xmlns="http://www.w3.org/2000/svg"/>'],
    "images/photo.png": ["BinaryFile", Uint8Array.from({ length: 3_000_000 }, (_, index) => index % 251)],
    "latin.txt": ["BinaryFile", Buffer.from("café", "latin1")],
    "notes.txt.gz": ["BinaryFile", gzipSync("notes")],
    "plugin.xml": ["TextFile", '<?xml version="1.0"?>\n<!-- <xmi:XMI> -->\n<plugin/>'],
    "pom.xml": ["TextFile", '<project xmlns="urn:example:build"/>'],
  };
  const [folder, out] = [temporaryFolder(), temporaryFolder()];
  for (const [name, [, content]] of Object.entries(files)) saved(name, content, folder);
  saved("a.shop", MODEL_TEXT, folder);

  const result = await importFiles(session, { files: [folder], metamodels });
  expect(result).toMatchObject({
    resources: ["/a.shop"],
    plainFiles: Object.keys(files).map((name) => `/${name}`),
    created: 13,
  });
  expect(result.warnings).toMatchObject([{ file: join(folder, "pom.xml") }]);
  await json("export", "/", "--out", out);
  const view = await session.openView();
  for (const [name, [kind, content]] of Object.entries(files)) {
    expect([name, meta(await view.getNode(name)).class.name]).toEqual([name, kind]);
    expect(readFileSync(join(out, name)).equals(Buffer.from(content)), name).toBe(true);
  }
  expect(await importFiles(session, { files: [out] })).toMatchObject({ committed: false });
  const alone = await exportFiles(session, { path: "/images/logo.svg", out });
  expect(alone.files).toEqual([join(out, "logo.svg")]);
});

test("XMI-6 a changed file needs a base or replace, keeps its id, and conflicts with another change", async () => {
  const { session, exported } = await newRepository();
  const put = (content: string | Uint8Array, options = {}): ReturnType<typeof importFiles> =>
    importFiles(session, { files: [saved("notes", content)], ...options });
  const { base } = await put("one");
  await expect(put("two")).rejects.toMatchObject({ code: "ALREADY_EXISTS" });
  expect(await put("two", { replace: true })).toMatchObject({ created: 0, changed: 1 });
  expect(await put("one", { base })).toMatchObject({ committed: false });
  await expect(put("three", { base })).rejects.toMatchObject({ code: "CONFLICT" });
  expect(await exported("notes")).toEqual(["two"]);
  expect(await exported("notes", { at: base })).toEqual(["one"]);
  expect(await put(Uint8Array.of(0, 1), { replace: true })).toMatchObject({ created: 1, deleted: 1 });
  expect(await exported("notes")).toEqual(["\0\x01"]);
});

test("XMI-3 what was meant to be a model is refused, and never stored as a plain file", async () => {
  const { session } = await newRepository();
  await importFiles(session, { files: [saved("stored", MODEL_TEXT)], metamodels });
  const before = session.position;
  const damaged: Record<string, string | Uint8Array> = {
    "unknown.txt": MODEL_TEXT.replace("urn:example:shop", "urn:other"),
    "no-xmi.xml": '<other:Shop xmlns:other="urn:other"/>',
    "no-prefix.xml": '<Shop xmlns="urn:other"/>',
    "cut-in-declaration": MODEL_TEXT.slice(0, 20),
    "cut-in-root": MODEL_TEXT.slice(0, 43),
    "cut.gz": gzipSync(MODEL_TEXT).subarray(0, -20),
    "utf-16": Buffer.from(`\ufeff${MODEL_TEXT.slice(0, -5)}`, "utf16le"),
    conflicted: `<<<<<<< HEAD\n${MODEL_TEXT}=======\n`,
    "empty.shop": "",
    "titled.shop": `My shop\n${MODEL_TEXT}`,
    "any.xmi": "no XML",
    stored: "no XML",
  };
  for (const [name, content] of Object.entries(damaged)) {
    const file = saved(name, content);
    const attempt = importFiles(session, { files: [saved("fine.txt", "fine"), file], replace: true });
    await expect(attempt, name).rejects.toMatchObject({ code: "INVALID_FILE", problems: [{ file }] });
  }
  expect((await session.openView()).position).toBe(before);
});

test("a model is stored as text if that is asked for, and stays text", async () => {
  const { session, json, run } = await newRepository();
  const file = saved("a.shop", MODEL_TEXT);
  expect(await json("import", file, "--verbatim")).toMatchObject({ resources: [], plainFiles: ["/a.shop"] });
  expect(await importFiles(session, { files: [file] })).toMatchObject({ committed: false });

  await importFiles(session, { files: [file], metamodels, to: "/models" });
  const { status, stderr } = await run("import", file, "--to", "/models", "--verbatim", "--replace");
  expect([status, stderr]).toEqual([1, expect.stringContaining("/models/a.shop is a Resource")]);
  expect((await resolveObject(await session.openView(), "/models/a.shop#//@items.0")).name).toBe("tea");
});
