import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { connect } from "@orrery/client";
import { exportFiles, importFiles } from "@orrery/files";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { emfCheck, modelsFolder, run, startOrrery, temporaryFolder, unless, type Orrery } from "../harness/index.js";
import { differingFiles } from "./folders.js";

const NEEDS = "needs ORRERY_TEST_MODELS and ORRERY_TEST_EMF_CHECK";
const entries = modelsFolder ? readdirSync(modelsFolder, { withFileTypes: true }) : [];
const cases = entries.filter((entry) => entry.isDirectory()).map(({ name }) => name);

describe.skipIf(unless(modelsFolder && emfCheck, NEEDS))(`real EMF models (${NEEDS})`, () => {
  let orrery: Orrery;
  beforeAll(async () => {
    orrery = await startOrrery();
  });
  afterAll(() => orrery.stop());

  test.for(cases)(
    "XMI-1 XMI-4 XMI-5 XMI-8 %s is the same to EMF and byte for byte after a restart, and its JSON imports as no change",
    async (name) => {
      const folder = join(modelsFolder as string, name);
      const url = await orrery.createRepository();
      const expected = JSON.parse(readFileSync(join(folder, "expected.json"), "utf8")) as { objects: number };
      const files = { files: [join(folder, "model")], metamodels: [join(folder, "metamodel")], to: "/case" };
      const importer = await connect(url);
      const imported = await importFiles(importer, files).finally(() => importer.close());
      expect(imported.objects).toBe(expected.objects);

      await orrery.restart();

      const [out, json] = [temporaryFolder(), temporaryFolder()];
      await using session = await connect(url);
      await exportFiles(session, { path: "/case", out });
      const { status, stdout, stderr } = await run(emfCheck as string, ["same", folder, out]);
      expect(status, stdout + stderr).toBe(0);
      expect(differingFiles(join(folder, "model"), out)).toEqual([]);

      await exportFiles(session, { path: "/case", out: json, format: "json" });
      expect(await importFiles(session, { files: [json], to: "/case" })).toMatchObject({ committed: false });
    },
  );
});
