/** Runs the commands and programs of the README and the tutorial, and keeps the other pages in step with the code. */
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { expect, test } from "vitest";
import { cliPath, run, startUntilReady, temporaryFolder } from "../harness/index.js";

/** What a page cannot run to its end: the server, which `test/packaging` starts that way, and `sync`. */
const IN_PLACE_OF: [RegExp, string][] = [
  [/^npm start\b.*/gm, ""],
  [
    /^orrery sync\b.*/gm,
    'orrery sync > ../synced & trap "kill $!" EXIT; until [ -s ../synced ]; do orrery ls; done; cd ..',
  ],
];

test.each(["README.md", "docs/tutorial.md"])("%s does what it says", async (page) => {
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

const read = (file: string): string => readFileSync(file, "utf8");
const captures = (text: string, pattern: RegExp): string[] => [...text.matchAll(pattern)].map((match) => match[1]!);
const filesIn = (folder: string, ending: string): string[] =>
  readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(ending))
    .map((name) => join(folder, name));
/** `npm run docs` generates docs/api/, which is not part of the manual. */
const manualPages = (): string[] => filesIn("docs", ".md").filter((page) => !page.startsWith("docs/api/"));

test("every link leads to a file and a heading that exist", () => {
  const anchorsOf = (page: string): string[] =>
    captures(read(page).toLowerCase(), /^#+ (.*)/gm).map((title) => title.replace(/[^\w -]/g, "").replaceAll(" ", "-"));
  for (const page of ["README.md", "CHANGELOG.md", "examples/README.md", ...manualPages()]) {
    for (const link of captures(read(page), /\]\((?!https?:)([^)\s]+)\)/g)) {
      const [path, anchor] = link.split("#");
      const target = path ? join(dirname(page), path) : page;
      expect(existsSync(target), `${page}: ${link}`).toBe(true);
      if (anchor) expect(anchorsOf(target), `${page}: ${link}`).toContain(anchor);
    }
  }
});

test("the README leads to every page", () => {
  for (const page of manualPages()) expect(read("README.md")).toContain(`(${page}`);
});

test("every command and every gRPC service is listed", async () => {
  const { stdout } = await run(process.execPath, [cliPath, "--help"]);
  const commands = captures(stdout, /^ {2}(?!help|orrery)([a-z]+) /gm);
  expect(commands).toContain("up");
  for (const command of commands) expect(read("docs/cli.md")).toMatch(new RegExp(`\`${command}[ \`]`));
  const services = captures(filesIn("proto/orrery/v1", ".proto").map(read).join("\n"), /^service (\w+)/gm);
  for (const service of services) expect(read("docs/grpc.md")).toContain(`${service}\``);
});

test("the rules are exactly those that the tests' titles name", () => {
  const tests = ["libs", "services", "test"].flatMap((folder) => filesIn(folder, ".test.ts")).map(read);
  const titles = captures(tests.join("\n"), /(?:\b(?:test|it|describe)|\))\(\s*["`](.*)/g);
  const tested = captures(titles.join("\n"), /\b(?!UTF|SHA|ISO)([A-Z]{2,}-\d+)\b/g);
  expect(new Set(tested)).toEqual(new Set(captures(read("docs/behaviour.md"), /^- \*\*(.*?)\*\*/gm)));
});
