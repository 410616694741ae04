/** A model file names a large object by its id. On a secured repository, an id alone gives no access. */
import type { Session } from "@orrery/client";
import { exportFiles, importFiles } from "@orrery/files";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startOrrery, temporaryFolder, type Orrery } from "../harness/index.js";
import { codeOf, Company, tree } from "./realms.js";

let orrery: Orrery;
let company: Company;
beforeAll(async () => {
  orrery = await startOrrery();
  company = await Company.found(orrery);
  const classes = [{ name: "Manual", features: [{ name: "text", type: "LargeText" }] }];
  await company.admin.registerPackages([{ nsUri: "urn:test:manuals", name: "manuals", classes }]);
});
afterAll(async () => {
  await company[Symbol.asyncDispose]();
  await orrery.stop();
});

/** Commits a manual whose text is the name of its folder, and gives the export of that folder. */
async function exportedManual(path: string, branch = "MAIN"): Promise<string> {
  await company.edit(
    async (tx) => (await tx.createResource(`${path}/manual`)).contents.push(tx.create("Manual", { text: path })),
    { branch },
  );
  const out = temporaryFolder();
  await exportFiles(company.admin, { path, out, branch });
  return out;
}

async function importedText(session: Session, files: string, to: string): Promise<string> {
  await importFiles(session, { files: [files], to });
  await using view = await session.openView();
  return await (await view.getResource(`${to}/manual`)).contents[0]!.text.text();
}

test("LOB-2 an import can use the content of an object that its user may read, on any branch and in the past", async () => {
  const ann = await company.hire("ann", [tree("READ", "/shown"), tree("WRITE", "/ann")]);
  await company.edit((tx) => tx.getOrCreateFolder("/ann"));
  await company.admin.branches.create("draft");
  const folders = [await exportedManual("/shown/now"), await exportedManual("/shown/draft", "draft")];
  folders.push(await exportedManual("/shown/gone"));
  await company.edit(async (tx) => (await tx.getResource("/shown/gone/manual")).delete());
  const texts = [];
  for (const [index, files] of folders.entries()) texts.push(await importedText(ann, files, `/ann/${index}`));
  expect(texts).toEqual(["/shown/now", "/shown/draft", "/shown/gone"]);
});

test("SEC-18 an import cannot use hidden content until its holder is moved into sight", async () => {
  const bob = await company.hire("bob", [tree("WRITE", "/bob")]);
  await company.edit((tx) => tx.getOrCreateFolder("/bob"));
  const files = await exportedManual("/hidden");
  expect(await codeOf(importedText(bob, files, "/bob/copy"))).toBe("NOT_FOUND");
  await company.edit(async (tx) => (await tx.getResource("/hidden/manual")).moveTo("/bob/manual"));
  expect(await importedText(bob, files, "/bob/copy")).toBe("/hidden");
});
