/** The promise about programs, for what a release declares: its protobuf API, its types, its exports and its flags. */
import { symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Command } from "commander";
import { beforeAll, describe, expect, test } from "vitest";
import { createProgram } from "../../libs/cli/src/program.js";
import { emitDeclarations } from "../../scripts/declarations.js";
import { run, temporaryFolder } from "../harness/index.js";
import { buildCommit } from "../harness/builds.js";
import { Product, today } from "./product.js";
import { BUILD_TIMEOUT_MS, lacksHistory, RELEASES } from "./releases.js";
import { breakingChanges } from "./type-changes.js";

/** Interfaces that only the SDK implements, although programs hand their instances back to it. */
const MADE_BY_SDK = [
  ...["Class", "DataType", "Feature", "Literal", "Metamodel", "ObjectHandle"],
  ...["Conflict", "MergeConflict", "FeatureChange", "ObjectChange"],
  ...["ViewEvents", "Notification", "StateChange", "Update"],
];

/** One line for each command, flag and choice, and for each argument that a command takes or needs. */
function grammarOf(command: Command, path = "orrery"): { offered: string[]; required: string[] } {
  const offered = [path, ...command.registeredArguments.map((_, index) => `${path} argument ${index + 1}`)];
  const required = command.registeredArguments.flatMap((x, index) =>
    x.required ? `${path} argument ${index + 1}` : [],
  );
  for (const { long, short, mandatory, argChoices = [] } of command.options) {
    offered.push(...[long, short].flatMap((flag) => (flag ? `${path} ${flag}` : [])));
    offered.push(...argChoices.map((choice) => `${path} ${long} ${choice}`));
    if (mandatory) required.push(`${path} ${long}`);
  }
  for (const child of command.commands) {
    for (const name of [child.name(), ...child.aliases()]) {
      const below = grammarOf(child, `${path} ${name}`);
      offered.push(...below.offered);
      required.push(...below.required);
    }
  }
  return { offered, required };
}

describe.for(RELEASES)("the API of release $version", ({ commit }) => {
  describe.skipIf(lacksHistory(commit))("(needs the git history)", () => {
    let root: string;
    beforeAll(async () => {
      root = await buildCommit(commit);
    }, BUILD_TIMEOUT_MS);

    test("buf finds no breaking change in proto/", async () => {
      const buf = "node_modules/@bufbuild/buf/bin/buf";
      const outcome = await run(process.execPath, [buf, "breaking", "--against", root]);
      expect(outcome).toEqual({ status: 0, stdout: "", stderr: "" });
    });

    test("every exported type still fits the programs that were written against it", () => {
      const folder = temporaryFolder();
      writeFileSync(join(folder, "package.json"), '{"type": "module"}');
      symlinkSync(resolve("node_modules"), join(folder, "node_modules"));
      emitDeclarations(join(folder, "dist"));
      expect(breakingChanges(join(root, "dist/index.d.ts"), join(folder, "dist/index.d.ts"), MADE_BY_SDK)).toEqual([]);
    });

    test("every exported value is still there", () => {
      expect(Object.keys(new Product(root).sdk).filter((name) => !(name in today.sdk))).toEqual([]);
    });

    test("every command and flag is still there, and none needs more than it did", async () => {
      const before = grammarOf((await import(join(root, "libs/cli/src/program.ts"))).createProgram());
      const after = grammarOf(createProgram());
      const wasOffered = (line: string): boolean => before.offered.includes(line.replace(/ (argument \d+|--\S+)$/, ""));
      expect(before.offered).toContain("orrery export --format json");
      expect(before.offered.filter((line) => !after.offered.includes(line))).toEqual([]);
      expect(after.required.filter((line) => wasOffered(line) && !before.required.includes(line))).toEqual([]);
    });
  });
});
