import { mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { build } from "esbuild";
import { expect, onTestFinished, test } from "vitest";
import { run, startOrrery, temporaryFolder } from "../harness/index.js";

const PROGRAM = `import { connect, exportFiles, importFiles } from "orrery";
import schema from "orrery/readable-event.schema.json";

const [url, example] = process.argv.slice(2);
const session = await connect(url);
await importFiles(session, { files: [example + "/city.library"], metamodels: [example + "/library.ecore"], to: "/town" });
const tx = await session.openTransaction();
const [library] = (await tx.getResource("/town/city.library")).contents;
library.name = "Bundled";
await tx.commit();
await exportFiles(session, { path: "/town", out: "out" });
console.log(JSON.parse(JSON.stringify(library)).name, schema.title);
await session.close();
`;

test("a program that esbuild bundles into one ES module runs without any installed package", async () => {
  const orrery = await startOrrery();
  onTestFinished(() => orrery.stop());
  const cwd = temporaryFolder();
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(resolve("."), join(cwd, "node_modules/orrery"));
  writeFileSync(join(cwd, "program.js"), PROGRAM);
  const options = { bundle: true, platform: "node", format: "esm", outfile: "program.mjs" } as const;
  const { warnings } = await build({ ...options, absWorkingDir: cwd, entryPoints: ["program.js"] });
  expect(warnings).toEqual([]);
  rmSync(join(cwd, "node_modules"), { recursive: true });

  const outcome = await run(process.execPath, ["program.mjs", orrery.url, resolve("examples/library")], { cwd });
  expect(outcome).toEqual({ status: 0, stderr: "", stdout: "Bundled Readable event\n" });
  expect(readFileSync(join(cwd, "out/city.library"), "utf8")).toContain('name="Bundled"');
  // A `require` that is left would fail on some other path, such as reading a JAR. Only unused code may have one.
  const required = readFileSync(join(cwd, "program.mjs"), "utf8").match(/(?<=__require\d*\(")[^"]+/g);
  expect(new Set(required)).toEqual(new Set(["@grpc/proto-loader"]));
});
