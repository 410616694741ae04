/** Working copies of users whose rights change. */
import { WorkingCopy } from "@orrery/working-copy";
import { afterAll, beforeAll, expect, test } from "vitest";
import { Company, tree } from "../behaviour/realms.js";
import { startOrrery, temporaryFolder, type Orrery } from "../harness/index.js";
import { Member } from "./team.js";

let orrery: Orrery;
beforeAll(async () => {
  orrery = await startOrrery();
});
afterAll(() => orrery.stop());

test("WORK-19 losing and regaining the right to read is not taken for a restored backup", async () => {
  await using company = await Company.found(orrery);
  await company.edit(async (tx) => ((await tx.getOrCreateTextFile("/open/notes.txt")).content = "text\n"));
  const rights = [tree("WRITE", "/open")];
  const session = await company.hire("cyd", rights);
  const cyd = new Member(session, await WorkingCopy.clone(session, "/open", temporaryFolder()));
  cyd.write("notes.txt", "other text\n");
  await company.permit("cyd", [tree("READ", "/shop")]);
  await expect(cyd.pull()).rejects.toThrow("hidden from you");
  await company.permit("cyd", [...rights, tree("READ", "/shop")]);
  expect(await cyd.commit()).toMatchObject({ committed: true });
  await expect(WorkingCopy.clone(session, "/", temporaryFolder())).rejects.toThrow("Clone a subfolder");
});
