import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { meta, resolveObject, type ModelObject } from "@orrery/client";
import { exportFiles, importFiles, type ImportResult } from "@orrery/files";
import { expect, test } from "vitest";
import { temporaryFolder } from "../harness/index.js";
import {
  edit,
  MAIN,
  metamodels,
  MODEL,
  NORTH,
  originals,
  saved,
  shop,
  useRepositories,
  type Repository,
} from "./shops.js";

const newRepository = useRepositories();

interface Shops extends Repository {
  readonly folder: string;
  /** Edits one of the files, and imports that one alone. */
  readonly replace: (name: string, ...replacements: [string, string][]) => Promise<ImportResult>;
  readonly object: (address: string) => Promise<ModelObject>;
}

async function withShops(): Promise<Shops> {
  const repository = await newRepository();
  const { session } = repository;
  const folder = temporaryFolder();
  cpSync(MODEL, folder, { recursive: true });
  await importFiles(session, { files: [folder], metamodels });
  return {
    ...repository,
    folder,
    replace: (name, ...replacements) => {
      edit(join(folder, name), ...replacements);
      return importFiles(session, { files: [join(folder, name)], to: name === MAIN ? "/" : "/more", replace: true });
    },
    object: async (address) => {
      const view = await session.openView();
      for (const name of [MAIN, NORTH]) await view.getResource(name);
      return resolveObject(view, address);
    },
  };
}

const names = (list: unknown): unknown[] => Array.from(list as Iterable<ModelObject>, ({ name }) => name);
const KETTLE = '    <items name="kettle">\n      <maker href="../main.shop#acme"/>\n    </items>\n';

test("XMI-4 unchanged files commit nothing, together or alone", async () => {
  const { session, folder, replace } = await withShops();
  const { position } = session;
  const nothing = { committed: false, position, base: position };
  expect(await importFiles(session, { files: [folder] })).toMatchObject(nothing);
  for (const name of [MAIN, NORTH]) expect(await replace(name)).toMatchObject(nothing);
});

test("XMI-4 an export commits nothing, whatever was edited before it", async () => {
  const { session } = await withShops();
  const transaction = await session.openTransaction();
  await transaction.getResource(NORTH);
  const [root, acme] = [
    await resolveObject(transaction, `${MAIN}#/`),
    await resolveObject(transaction, `${MAIN}#acme`),
  ];
  (root.items as unknown[]).push(transaction.create("Item", { name: "mug", maker: acme }));
  (await resolveObject(transaction, `${MAIN}#//@items.2`)).maker = null;
  await transaction.commit();
  const { files } = await exportFiles(session, { path: "/", out: temporaryFolder() });
  for (const [index, to] of ["/", "/more"].entries()) {
    expect(await importFiles(session, { files: files.slice(index, index + 1), to })).toMatchObject({
      committed: false,
    });
  }
});

test("XMI-6 an import that would change a resource is refused without a base or replace", async () => {
  const { session, folder, exported } = await withShops();
  edit(join(folder, MAIN), ['name="South"', 'name="East"']);
  const attempt = importFiles(session, { files: [folder] });
  await expect(attempt).rejects.toMatchObject({
    code: "ALREADY_EXISTS",
    problems: [{ message: expect.stringContaining(MAIN) as string }],
  });
  await expect(attempt).rejects.toThrow(/--base.*--replace/);
  expect(await exported("/")).toEqual(originals(MAIN, NORTH));
});

test("XMI-4 replacing one file commits its differences, and keeps its links with the others", async () => {
  const { replace, object, exported } = await withShops();
  const { id } = meta(await object(`${MAIN}#pot`));
  const renamed: [string, string] = ['name="pot"', 'name="teapot"'];
  expect(await replace(MAIN, renamed)).toMatchObject({ created: 0, changed: 1, deleted: 0 });
  expect(await replace(NORTH, ['"North"', '"Far north"'])).toMatchObject({ created: 0, changed: 1, deleted: 0 });
  expect(meta(await object(id))).toMatchObject({ version: 2 });
  expect(names((await object(`${MAIN}#acme`)).products)).toEqual(["teapot", "green tea", "cup", "kettle"]);
  expect(await exported("/")).toEqual(
    originals(MAIN, NORTH).map((text) => text.replace(...renamed).replace('"North"', '"Far north"')),
  );
});

test.for([
  ["its link", '<maker href="../main.shop#acme"/>'],
  ["the object", KETTLE],
])("XMI-4 an object in another file loses its end when a file drops %s", async ([, text = ""]) => {
  const { replace, object, exported } = await withShops();
  await replace(NORTH, [text, ""]);
  expect(names((await object(`${MAIN}#acme`)).products)).toEqual(["pot", "green tea", "cup"]);
  expect(await exported(MAIN)).toEqual(originals(MAIN));
});

test("XMI-4 an object that another file refers to cannot be dropped", async () => {
  const { replace, exported } = await withShops();
  const attempt = replace(MAIN, ['<items xmi:id="pot" name="pot" maker="acme"/>', ""], [" pot ", " "], ['"pot ', '"']);
  await expect(attempt).rejects.toMatchObject({ code: "INTEGRITY" });
  expect(await exported("/")).toEqual(originals(MAIN, NORTH));
});

test("XMI-4 an object keeps its id when it moves to another of the files", async () => {
  const { session, folder, object } = await withShops();
  const { id } = meta(await object(`${NORTH}#/0/@items.0`));
  edit(join(folder, NORTH), [KETTLE, ""]);
  edit(join(folder, MAIN), ['offers=""/>', 'offers=""><items name="kettle" maker="acme"/></branches>']);
  expect(await importFiles(session, { files: [folder], replace: true })).toMatchObject({ created: 0, deleted: 0 });
  expect(meta(await object(`${MAIN}#//@branches.1/@items.0`)).id).toBe(id);
});

test("XMI-4 a resource whose file is missing from the directory is left alone", async () => {
  const { session, folder, exported } = await withShops();
  rmSync(join(folder, NORTH));
  expect(await importFiles(session, { files: [folder], replace: true })).toMatchObject({ committed: false });
  expect(await exported("/")).toEqual(originals(MAIN, NORTH));
});

test("XMI-4 an edit of one end that the other end contradicts is refused with its place", async () => {
  const { session } = await newRepository();
  const file = saved(
    "a.shop",
    shop('<items xmi:id="i" maker="a"/>\n<makers code="a" products="i"/>\n<makers code="b"/>'),
  );
  await importFiles(session, { files: [file], metamodels });
  edit(file, ['maker="a"', 'maker="b"']);
  await expect(importFiles(session, { files: [file], replace: true })).rejects.toThrow(
    /a.shop:4:\d+: products .* Make both ends agree/,
  );
});
