import { join } from "node:path";
import { importFiles } from "@orrery/files";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startOrrery, temporaryFolder, type Orrery } from "../harness/index.js";
import { folderOf } from "../interop/plugins.js";
import { Company, tree } from "./realms.js";

let orrery: Orrery;
beforeAll(async () => void (orrery = await startOrrery()));
afterAll(() => orrery.stop());

test("TX-21 an edit can be restored on a branch where its object is hidden, and is a conflict there", async () => {
  await using company = await Company.found(orrery);
  const item = '<i:Item xmlns:i="urn:test:items"><children name="child"/></i:Item>';
  await importFiles(company.admin, { files: [folderOf({ "own/a": item, "hidden/b": item })], to: "/p" });
  const ann = await company.hire("ann", [tree("WRITE", "/p/own")]);
  await company.admin.branches.create("draft");
  const draft = await ann.openTransaction({ branch: "draft" });
  (await draft.getResource("/p/own/a")).contents[0]!.children[0].name = "renamed";
  const file = join(temporaryFolder(), "work");
  await draft.save(file);
  await company.edit(async (tx) => {
    const [root] = (await tx.getResource("/p/own/a")).contents;
    (await tx.getResource("/p/hidden/b")).contents.push(root!.children.pop());
  });
  const { conflicts } = await ann.restoreTransaction(file, { branch: "MAIN" });
  expect(conflicts).toMatchObject([{ user: "" }]);
});
