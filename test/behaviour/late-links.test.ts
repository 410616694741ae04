/** URIs whose files arrive later, where rights and older data have a say. The rest is in test/interop. */
import { exportFiles, importFiles } from "@orrery/files";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startOrrery, temporaryFolder, type Orrery } from "../harness/index.js";
import { filesIn } from "../interop/folders.js";
import { folderOf } from "../interop/plugins.js";
import { Company, tree } from "./realms.js";

let orrery: Orrery;
beforeAll(async () => void (orrery = await startOrrery()));
afterAll(() => orrery.stop());

const item = (inner: string) => `<i:Item xmlns:i="urn:test:items">${inner}</i:Item>`;
const LINK = item('<link href="../own/late#//@children.0"/>');
const LATE = { "own/late": item('<children name="meant"/>') };

/** The index by which each file names the target, once another child has been put before it. */
async function indexesAfterInsertion(company: Company) {
  await company.edit(async (tx) => {
    const [root] = (await tx.getResource("/p/own/late")).contents;
    root!.children.unshift(tx.create("Item"));
  });
  const out = temporaryFolder();
  await exportFiles(company.admin, { path: "/p", out });
  return Object.fromEntries(
    [...filesIn(out)].map(([name, bytes]) => [name, /children\.(\d)/.exec(String(bytes))?.[1]]),
  );
}

test("LINK-1 a restricted user links what they may write, is warned of what they may read, and learns nothing else", async () => {
  await using company = await Company.found(orrery);
  const early = folderOf({ "own/a": LINK, "shown/b": LINK, "hidden/c": LINK });
  await importFiles(company.admin, { files: [early], to: "/p" });
  const ann = await company.hire("ann", [tree("WRITE", "/p/own"), tree("READ", "/p/shown")]);
  const { warnings } = await importFiles(ann, { files: [folderOf(LATE)], to: "/p" });
  expect(warnings.map(({ message }) => message)).toEqual([
    expect.stringMatching(/^\/p\/shown\/b .* may not change it/),
  ]);
  expect(await indexesAfterInsertion(company)).toMatchObject({ "own/a": "1", "shown/b": "0", "hidden/c": "0" });
});
