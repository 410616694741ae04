import type { Transaction } from "@orrery/client";
import { importFiles } from "@orrery/files";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startOrrery, temporaryFolder, type Orrery } from "../harness/index.js";
import { saved } from "../interop/shops.js";
import { codeOf, Company, refusalOf, tree } from "./realms.js";

let orrery: Orrery;
beforeAll(async () => void (orrery = await startOrrery()));
afterAll(() => orrery.stop());

test("SEC-33 where a user may not write, a name that is taken is refused exactly like a free one", async () => {
  await using company = await Company.found(orrery);
  const ann = await company.hire("ann", [tree("WRITE", "/shop")]);
  const base = await company.edit(async (tx) => {
    await tx.createFolder("/shop/old");
    await tx.createTextFile("/shop/kept");
  });
  await company.edit(async (tx) => {
    await tx.createFolder("/shop/own");
    await tx.createTextFile("/taken");
    await tx.createTextFile("/shop/old/taken");
    await (await tx.getNode("/shop/old")).moveTo("/vault/old");
  });
  const commit = async (edit: (tx: Transaction) => Promise<unknown>) => {
    await using tx = await ann.openTransaction();
    await edit(tx);
    await tx.commit();
  };
  const upload = (name: string, to: string) => {
    // A base needs a file that existed at it.
    const folder = temporaryFolder();
    saved("shop/kept", "", folder);
    saved(`${to}/${name}`, "text", folder);
    return importFiles(ann, { files: [folder], base });
  };
  const attempts: Record<string, (name: string) => Promise<unknown>> = {
    folder: (name) => commit((tx) => tx.createFolder(`/${name}`)),
    below: (name) => commit((tx) => tx.createResource(`/${name}/inner`)),
    move: (name) => commit(async (tx) => (await tx.getNode("/shop/own")).moveTo(`/${name}`)),
    importOnOldBase: (name) => upload(name, "/"),
    importIntoMovedFolder: (name) => upload(name, "/shop/old"),
  };
  for (const [what, attempt] of Object.entries(attempts)) {
    const told = async (name: string) => {
      const { code, message, problems } = await refusalOf(attempt(name));
      const ids = problems.flatMap(({ object }) => object ?? []);
      return [
        code,
        ids.reduce(
          (text, id) => text.replaceAll(id, "ID"),
          JSON.stringify([message, problems]).replaceAll(name, "NAME"),
        ),
      ];
    };
    const free = await told("other");
    expect(free[0], what).toBe("PERMISSION_DENIED");
    expect(await told("taken"), what).toEqual(free);
  }

  const late = commit(async (tx) => {
    await tx.createFolder("/shop/new");
    await company.edit((other) => other.createFolder("/shop/new"));
  });
  expect(["ALREADY_EXISTS", "CONFLICT"]).toContain(await codeOf(late));
});
