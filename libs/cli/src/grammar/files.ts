import { Option, type Command } from "commander";
import type { ExportOptions } from "../commands/export.js";
import type { ImportOptions } from "../commands/import.js";
import type { MirrorCommandOptions } from "../commands/mirror.js";
import { collect, type ClientOptions } from "../arguments/options.js";
import { clientCommand, commitCommand, examples, POINT, readCommand, serverCommand } from "./common.js";

export function addFileCommands(program: Command): void {
  commitCommand(
    program,
    "import",
    "Import models, text and binary files in one commit",
    "import city.library --metamodel library.ecore --to /town",
    'import models/ --metamodel metamodels/ -m "First import"',
    "import my-project/ --metamodel /opt/capella --to /my-project",
    "import exported/ --to /town --base 42",
  )
    .argument("<file|dir...>", "a directory's files keep their relative paths")
    .option("--metamodel <file|dir>", ".ecore files, plug-in jars or an Eclipse installation; may be repeated", collect)
    .option("--dialect <file>", "add the dialects of a JSON file first; may be repeated", collect)
    .option("--to <folder>", "the folder to import into (default: /)")
    .option("--base <point>", `merge the edits made in the files since ${POINT}`)
    .addOption(new Option("--replace", "overwrite resources that exist").conflicts("base"))
    .option("--plain <glob>", "store the files that match as they are, not as models; may be repeated", collect)
    .option("--verbatim", "store every file as text or binary content, models too")
    .action(async (files: string[], options: ImportOptions) => {
      const { runImport } = await import("../commands/import.js");
      await runImport(files, options);
    });
  readCommand(
    program,
    "export",
    "Write a resource, or a folder's contents, as files",
    "export /demo --out exported",
    "export /demo --out released --at v1 --format json",
  )
    .argument("<path>", "a resource, a text or binary file, or a folder")
    .requiredOption("--out <dir>", "the directory to write to")
    .addOption(new Option("--format <format>", "the models' format (default: xmi)").choices(["xmi", "json"]))
    .option("--canonical", "write the models alone, in one form, without their files' layout, comments and extensions")
    .action(async (path: string, options: ExportOptions) => {
      const { runExport } = await import("../commands/export.js");
      await runExport(path, options);
    });
  serverCommand(
    program,
    "mirror",
    "Write a folder's history as a git repository, and add only what is new",
    "mirror /demo demo.git",
    "mirror /demo demo.git --follow",
  )
    .argument("<path>", "a folder")
    .argument("<git-dir>", "a git repository, or a new folder for a bare one")
    .option("--follow", "keep the mirror up to date, until interrupted")
    .action(async (path: string, gitDir: string, options: MirrorCommandOptions) => {
      const { runMirror } = await import("../commands/mirror.js");
      await runMirror(path, gitDir, options);
    });

  const packages = program
    .command("package")
    .description("List and register metamodels")
    .addHelpText("after", examples("package register library.ecore", "package list"));
  readCommand(packages, "list", "List the registered packages", "package list --json").action(
    async (options: ClientOptions) => {
      const { runPackageList } = await import("../commands/package.js");
      await runPackageList(options);
    },
  );
  clientCommand(packages, "register", "Register the packages of .ecore files or jars", "package register library.ecore")
    .argument("<file|dir...>", "files that may refer to each other")
    .action(async (files: string[], options: ClientOptions) => {
      const { runPackageRegister } = await import("../commands/package.js");
      await runPackageRegister(files, options);
    });

  const dialects = program
    .command("dialect")
    .description("List and add what tools know about their packages beyond the .ecore files")
    .addHelpText("after", examples("dialect list", "dialect add board.json"));
  clientCommand(dialects, "list", "Print the dialects, in the form that add takes", "dialect list").action(
    async (options: ClientOptions) => {
      const { runDialectList } = await import("../commands/dialect.js");
      await runDialectList(options);
    },
  );
  clientCommand(dialects, "add", "Add to the repository's dialects", "dialect add board.json")
    .argument("<file...>", "JSON files with a dialect for each namespace URI")
    .action(async (files: string[], options: ClientOptions) => {
      const { runDialectAdd } = await import("../commands/dialect.js");
      await runDialectAdd(files, options);
    });
}
