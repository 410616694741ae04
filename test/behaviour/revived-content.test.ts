import { meta } from "@orrery/client";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startOrrery, type Orrery } from "../harness/index.js";
import { Company, tree } from "./realms.js";

let orrery: Orrery;
beforeAll(async () => void (orrery = await startOrrery()));
afterAll(() => orrery.stop());

test("TX-16 LOB-2 on a secured repository, a deleted object comes back with its large objects", async () => {
  await using company = await Company.found(orrery);
  const features = [
    { name: "title", type: "EString" },
    { name: "text", type: "LargeText" },
  ];
  await company.admin.registerPackages([
    { nsUri: "urn:test:manuals", name: "manuals", classes: [{ name: "Manual", features }] },
  ]);
  await company.edit(async (tx) =>
    (await tx.createResource("/shop/manuals")).contents.push(tx.create("Manual", { text: "Read me" })),
  );
  const tx = await (await company.hire("ann", [tree("WRITE", "/shop")])).openTransaction();
  const manual = (await tx.getResource("/shop/manuals")).contents[0]!;
  manual.title = "Pumps";
  await tx.waitFor(
    await company.edit(async (other) => meta(await other.getObject(meta(manual).id as string)).remove()),
  );
  await tx.resolveAll("mine");
  await tx.commit();
  expect([manual.title, await manual.text.text()]).toEqual(["Pumps", "Read me"]);
});
