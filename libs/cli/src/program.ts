/** The command line's grammar. Each action imports its code when it runs, so a command pays only for what it uses. */
import { Argument, Command, Option } from "commander";
import type { ImportOptions } from "./commands/import.js";
import {
  collect,
  collectAssignment,
  DEFAULT_URL,
  parsePort,
  parsePosition,
  type Assignment,
  type ClientOptions,
  type CommitOptions,
} from "./options.js";

const OBJECT = "an id, or PATH#FRAGMENT";
const OBJECT_OR_PATH = "an id, PATH#FRAGMENT, or the path of a folder or resource";
const BOOK = "'/demo/city.library#//@books.0'";

export function createProgram(): Command {
  const program = new Command("orrery")
    .description("A live, versioned repository for Ecore models.")
    .exitOverride()
    .showHelpAfterError("(add --help for usage and examples)")
    .addHelpText("after", examples("up --example", "ls /demo", `set ${BOOK} pages=300`, "help import"))
    .addHelpText("after", "\nExit status: 0 done, 1 refused or failed, 2 wrong usage.");
  addServerCommands(program.commandsGroup("Servers:"));
  addFileCommands(program.commandsGroup("Files and metamodels:"));
  addEditCommands(program.commandsGroup("Browsing and editing:"));
  addHistoryCommands(program.commandsGroup("History:"));
  addOperatorCommands(program.commandsGroup("Operation (these need the operator token):"));
  return program;
}

function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  orrery ${line}`).join("\n")}`;
}

function clientCommand(parent: Command, name: string, description: string, ...lines: string[]): Command {
  const url = new Option("--url <url>", "orrery://[user@]host:port/repository").env("ORRERY_URL").default(DEFAULT_URL);
  return parent
    .command(name)
    .description(description)
    .addOption(url)
    .option("--branch <path>", "the branch; MAIN is the only one")
    .option("--json", "print JSON")
    .addHelpText("after", examples(...lines));
}

function commitCommand(parent: Command, name: string, description: string, ...lines: string[]): Command {
  return clientCommand(parent, name, description, ...lines).option("-m <comment>", "the commit's comment");
}

function addServerCommands(program: Command): void {
  program
    .command("up")
    .description("Run PostgreSQL, NATS and the services on loopback")
    .option("--data <dir>", "the folder for the data (default: ./.orrery)")
    .option("--port <n>", "the gRPC port; 0 picks a free one (default: 7436)", parsePort)
    .option("--postgres <url>", "use this PostgreSQL instead of starting one")
    .option("--nats <url>", "use this NATS server instead of starting one")
    .option("--example", "load the example model into /demo")
    .addHelpText("after", examples("up --example", "up --data ~/models --port 0"))
    .action(async (options: { data?: string; port?: number; postgres?: string; nats?: string; example?: boolean }) => {
      await (await import("./commands/up.js")).runUp(options);
    });
  program
    .command("serve")
    .description("Run one service, configured by ORRERY_* variables")
    .addArgument(new Argument("<service>", "the service").choices(["session", "revision-store"]))
    .addHelpText("after", examples("serve revision-store", "serve session"))
    .action(async (service: "session" | "revision-store") => {
      await (await import("./commands/serve.js")).runServe(service);
    });
}

function addFileCommands(program: Command): void {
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
      await (await import("./commands/import.js")).runImport(files, options);
    });
  clientCommand(program, "export", "Write a resource, or a folder's contents, as files", "export /demo --out exported")
    .argument("<path>", "a resource or a folder")
    .requiredOption("--out <dir>", "the directory to write to")
    .addOption(new Option("--format <format>", "the files' format").choices(["xmi"]))
    .action(async (path: string, options: ClientOptions & { out: string }) => {
      await (await import("./commands/export.js")).runExport(path, options);
    });

  const packages = program
    .command("package")
    .description("List and register metamodels")
    .addHelpText("after", examples("package register library.ecore", "package list"));
  clientCommand(packages, "list", "List the registered packages", "package list --json").action(
    async (options: ClientOptions) => {
      await (await import("./commands/package.js")).runPackageList(options);
    },
  );
  clientCommand(packages, "register", "Register the packages of .ecore files", "package register library.ecore")
    .argument("<file|dir...>", "files that may refer to each other")
    .action(async (files: string[], options: ClientOptions) => {
      await (await import("./commands/package.js")).runPackageRegister(files, options);
    });
}

function addEditCommands(program: Command): void {
  clientCommand(program, "ls", "List a folder", "ls", "ls /demo --json")
    .argument("[path]", "a folder or a resource", "/")
    .action(async (path: string, options: ClientOptions) => {
      await (await import("./commands/ls.js")).runLs(path, options);
    });
  clientCommand(program, "show", "Print an object's features", "show '/demo/city.library#/'", `show ${BOOK} --json`)
    .argument("<object>", OBJECT_OR_PATH)
    .action(async (object: string, options: ClientOptions) => {
      await (await import("./commands/show.js")).runShow(object, options);
    });
  commitCommand(
    program,
    "set",
    "Set features of an object in one commit",
    `set ${BOOK} pages=300 genre=Novel -m "Second edition"`,
    `set ${BOOK} 'author=/demo/city.library#//@writers.1'`,
    `set ${BOOK} tags=gothic tags=horror`,
  )
    .argument("<object>", OBJECT)
    .argument("<feature=value...>", "repeat a list's feature for each entry; no value unsets", collectAssignment)
    .action(async (object: string, assignments: Assignment[], options: CommitOptions) => {
      await (await import("./commands/set.js")).runSet(object, assignments, options);
    });
  commitCommand(
    program,
    "mv",
    "Move or rename a folder or resource",
    "mv /demo/city.library /demo/town.library",
    "mv /demo/city.library /archive/",
  )
    .argument("<path>", "a folder or a resource")
    .argument("<new-path>", "its new path; with a slash at the end, the folder to put it in")
    .action(async (path: string, newPath: string, options: CommitOptions) => {
      await (await import("./commands/mv.js")).runMv(path, newPath, options);
    });
  commitCommand(program, "rm", "Delete folders, resources or objects, with all in them", "rm /demo/city.library")
    .argument("<object|path...>", OBJECT_OR_PATH)
    .action(async (targets: string[], options: CommitOptions) => {
      await (await import("./commands/rm.js")).runRm(targets, options);
    });
}

function addHistoryCommands(program: Command): void {
  clientCommand(program, "log", "List commits, newest first", "log", "log /demo", `log ${BOOK}`)
    .argument("[object|path]", `only those that touched this: ${OBJECT_OR_PATH}`)
    .action(async (target: string | undefined, options: ClientOptions) => {
      await (await import("./commands/log.js")).runLog(target, options);
    });
  clientCommand(program, "watch", "Print events as they happen, until interrupted", "watch", "watch --from 1 --json")
    .option("--from <position>", "start with the event at this position (default: the next one)", parsePosition)
    .action(async (options: ClientOptions & { from?: number }) => {
      await (await import("./commands/watch.js")).runWatch(options);
    });
}

function addOperatorCommands(program: Command): void {
  const repo = program
    .command("repo")
    .description("Create, list, stop, start and delete repositories")
    .addHelpText("after", examples("repo create staging", "ls --url orrery://127.0.0.1:7436/staging"));
  clientCommand(repo, "list", "List the repositories", "repo list").action(async (options: ClientOptions) => {
    await (await import("./commands/repo.js")).runRepoList(options);
  });
  for (const [verb, description] of [
    ["create", "Create an empty repository"],
    ["stop", "End a repository's sessions and keep its data"],
    ["start", "Serve a stopped repository again"],
    ["delete", "Delete a repository with all of its history"],
  ] as const) {
    clientCommand(repo, verb, description, `repo ${verb} staging`)
      .argument("<name>", "the repository")
      .action(async (name: string, options: ClientOptions) => {
        await (await import("./commands/repo.js")).runRepoChange(verb, name, options);
      });
  }
  clientCommand(program, "status", "Show the services' health and the repositories", "status --json").action(
    async (options: ClientOptions) => {
      await (await import("./commands/status.js")).runStatus(options);
    },
  );
}
