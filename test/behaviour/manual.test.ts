/** Runs the commands and programs of the README and the tutorial, and looks for the output that they show. */
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { cliPath, run, startUntilReady, temporaryFolder } from "../harness/index.js";

/** What a page cannot run to its end: the server, which the test starts itself, and a stream. */
const IN_PLACE_OF: [RegExp, string][] = [
  [/^npm start\b.*/gm, ""],
  [
    /^orrery watch\b.*/gm,
    'orrery watch --from 1 > watched & trap "kill $!" EXIT; until [ -s watched ]; do orrery ls; done',
  ],
];

test.each(["README.md", "docs/tutorial.md"])("%s does what it says", { timeout: 180_000 }, async (page) => {
  const clone = temporaryFolder();
  mkdirSync(join(clone, "node_modules"));
  for (const name of ["dist", "examples"]) symlinkSync(resolve(name), join(clone, name));
  symlinkSync(resolve("."), join(clone, "node_modules", "orrery"));
  const data = temporaryFolder();
  const { address } = await startUntilReady(process.execPath, [
    cliPath,
    "up",
    "--data",
    data,
    "--port",
    "0",
    "--example",
  ]);
  symlinkSync(data, join(clone, ".orrery"));

  const script = ["set -e", "shopt -s expand_aliases"];
  const shown: string[] = [];
  for (const [, language, text] of readFileSync(page, "utf8").matchAll(/^```(\w+)\n(.*?)^```$/gms)) {
    if (language === "text") shown.push(...text!.trim().split("\n"));
    else if (language === "sh")
      script.push(IN_PLACE_OF.reduce((rest, [line, other]) => rest.replace(line, () => other), text!));
    else {
      writeFileSync(join(clone, `sample-${script.length}.mjs`), text!);
      script.push(`node sample-${script.length}.mjs`);
    }
  }
  writeFileSync(join(clone, "page.sh"), script.join("\n"));
  const env = { PATH: process.env.PATH, HOME: clone, ORRERY_URL: address };
  const { status, stdout, stderr } = await run("bash", ["page.sh"], { cwd: clone, env });
  expect(status, stderr).toBe(0);
  expect(script.length).toBeGreaterThan(4);
  for (const line of shown) expect(stdout + stderr).toContain(line);
});
