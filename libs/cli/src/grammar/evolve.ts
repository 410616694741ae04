import type { Command } from "commander";
import type { EvolveOptions } from "../commands/evolve.js";
import { collect, collectAssignment } from "../arguments/options.js";
import { commitCommand } from "./common.js";

export function addEvolveCommand(packages: Command): void {
  commitCommand(
    packages,
    "evolve",
    "Replace packages by new versions on a branch, and migrate its objects",
    "package evolve library.ecore",
    "package evolve library.ecore --rename Book.pages=pageCount --convert Book.year --drop Book.isbn",
  )
    .argument("<file|dir...>", "the new versions, under the same namespace URIs")
    .option("--rename <element=name>", "a Class, Class.feature or Enum.literal has a new name", collectAssignment)
    .option("--drop <element>", "delete a class's objects, or a feature's or literal's values", collect)
    .option("--convert <feature>", "keep a Class.feature's values under its new type, by way of their text", collect)
    .option("--keep <feature>", "a Class.feature has a new default: give the old one to objects that read it", collect)
    .option("--dry-run", "say what the new versions would do, and store nothing")
    .action(async (files: string[], options: EvolveOptions) => {
      const { runEvolve } = await import("../commands/evolve.js");
      await runEvolve(files, options);
    });
}
