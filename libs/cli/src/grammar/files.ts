import { Option, type Command } from "commander";
import type { ImportOptions } from "../commands/import.js";
import { collect, type ClientOptions } from "../options.js";
import { clientCommand, commitCommand, examples, readCommand } from "./common.js";

export function addFileCommands(program: Command): void {
  commitCommand(
    program,
    "import",
    "Import XMI files in one commit",
    "import city.library --metamodel library.ecore --to /town",
    'import models/ --metamodel metamodels/ -m "First import"',
  )
    .argument("<file|dir...>", "a directory's files keep their relative paths")
    .option("--metamodel <file|dir>", "register these packages first; may be repeated", collect)
    .option("--to <folder>", "the folder to import into (default: /)")
    .action(async (files: string[], options: ImportOptions) => {
      await (await import("../commands/import.js")).runImport(files, options);
    });
  readCommand(program, "export", "Write a resource, or a folder's contents, as files", "export /demo --out exported")
    .argument("<path>", "a resource or a folder")
    .requiredOption("--out <dir>", "the directory to write to")
    .addOption(new Option("--format <format>", "the files' format").choices(["xmi"]))
    .action(async (path: string, options: ClientOptions & { out: string }) => {
      await (await import("../commands/export.js")).runExport(path, options);
    });

  const packages = program
    .command("package")
    .description("List and register metamodels")
    .addHelpText("after", examples("package register library.ecore", "package list"));
  clientCommand(packages, "list", "List the registered packages", "package list --json").action(
    async (options: ClientOptions) => {
      await (await import("../commands/package.js")).runPackageList(options);
    },
  );
  clientCommand(packages, "register", "Register the packages of .ecore files", "package register library.ecore")
    .argument("<file|dir...>", "files that may refer to each other")
    .action(async (files: string[], options: ClientOptions) => {
      await (await import("../commands/package.js")).runPackageRegister(files, options);
    });
}
