import { Option, type Command } from "commander";
import type { CommitCommandOptions } from "../commands/commit.js";
import type { InitCommandOptions } from "../commands/create-copy.js";
import type { PullCommandOptions } from "../commands/pull.js";
import type { SyncCommandOptions } from "../commands/sync.js";
import { collect, type ClientOptions, type PreferOptions, type DisplayFlags } from "../arguments/options.js";
import { clientCommand, POINT, serverCommand, withDisplayFlags } from "./common.js";

const SIDES = ["mine", "theirs"] as const;
const FILES = "files or folders (default: the whole working copy)";
const METAMODEL = ".ecore files, plug-in jars or an Eclipse installation; may be repeated";
const PLAIN = "store the files that match as they are, not as models; may be repeated";
const AS_IS = "take the files as they are, even if they take back what a pull has brought";

export function addWorkingCopyCommands(program: Command): void {
  addCreationCommands(program);
  addInspectionCommands(program);
  addExchangeCommands(program);
  addRepairCommands(program);
}

function addCreationCommands(program: Command): void {
  const load = (): Promise<typeof import("../commands/create-copy.js")> => import("../commands/create-copy.js");
  clientCommand(program, "init", "Make a folder a working copy", "init --to /flight --metamodel /opt/capella")
    .argument("[dir]", "the folder with your files", ".")
    .option("--to <folder>", "the folder in the repository, which must be absent or empty (default: /NAME-OF-DIR)")
    .option("--metamodel <file|dir>", METAMODEL, collect)
    .option("--dialect <file>", "add the dialects of a JSON file first; may be repeated", collect)
    .option("--plain <glob>", PLAIN, collect)
    .action(async (folder: string, options: InitCommandOptions) => (await load()).runInit(folder, options));
  clientCommand(
    program,
    "clone",
    "Make a working copy of a folder of the repository",
    "clone /demo",
    "clone /demo mine",
  )
    .argument("<path>", "the folder in the repository")
    .argument("[dir]", "a new or empty folder (default: the last name of the path)")
    .action(async (path: string, folder: string | undefined, options: ClientOptions) =>
      (await load()).runClone(path, folder, options),
    );
}

/** Outside a working copy, these two commands are about the server. */
function addInspectionCommands(program: Command): void {
  clientCommand(
    program,
    "status",
    "List the edited files, or else show the server's health",
    "status",
    "status --server",
  )
    .option("--server", "show the services' health and the repositories, as outside a working copy")
    .action(async (options: ClientOptions & { server?: boolean }) => {
      if (options.copy && !options.server) await (await import("../commands/copy-status.js")).runCopyStatus(options);
      else await (await import("../commands/status.js")).runStatus(options);
    });
  const diff = clientCommand(
    program,
    "diff",
    "Print the uncommitted edits, or the changes from one point to another",
    "diff",
    "diff city.library",
    "diff v1 MAIN",
    "diff 3 7",
    "diff v1 draft --tree --within /demo",
  );
  withDisplayFlags(diff)
    .option("--tree", "group the changes between two points by folder, resource and container")
    .usage("[options] [file...]\n       orrery diff [options] <from> <to>")
    .argument("[from]", `${POINT}; or a file of the working copy`)
    .argument("[to...]", "another point, or more files")
    .action(async (from: string | undefined, rest: string[], options: DisplayFlags, command: Command) => {
      if (options.copy) return (await import("../commands/copy-diff.js")).runCopyDiff(command.args, options);
      const [to] = rest;
      if (from === undefined || to === undefined) {
        command.error(`error: missing required argument '${from === undefined ? "from" : "to"}'`);
      }
      if (rest.length > 1)
        command.error("error: too many arguments for 'diff'. Outside a working copy, give two points.");
      await (await import("../commands/diff.js")).runDiff(from, to, options);
    });
}

function addExchangeCommands(program: Command): void {
  const pulls = (): Promise<typeof import("../commands/pull.js")> => import("../commands/pull.js");
  serverCommand(
    program,
    "commit",
    "Store the edits of the files as one commit",
    'commit -m "Rename"',
    "commit notes.txt",
  )
    .argument("[file...]", FILES)
    .option("-m <comment>", "the commit's comment")
    .option("--as-is", AS_IS)
    .option("--formatting", "also commit the files that differ only in their formatting")
    .option("--metamodel <file|dir>", METAMODEL, collect)
    .option("--plain <glob>", PLAIN, collect)
    .addOption(preferOption())
    .action(async (files: string[], options: CommitCommandOptions) =>
      (await import("../commands/commit.js")).runCommit(files, options),
    );
  serverCommand(program, "pull", "Merge what others have committed into the files", "pull", "pull --prefer theirs")
    .addOption(preferOption())
    .option("--as-is", AS_IS)
    .option("--recover", "go on after the repository was restored from an older backup")
    .action(async (options: PullCommandOptions) => (await pulls()).runPull(options));
  serverCommand(program, "switch", "Follow another branch, and take the uncommitted edits along", "switch draft")
    .argument("<branch>", "its path, or its name where that is unique")
    .addOption(preferOption())
    .action(async (branch: string, options: PreferOptions) => (await pulls()).runSwitch(branch, options));
  serverCommand(program, "sync", "Keep committing and pulling, until interrupted", "sync", "sync --prefer mine --json")
    .option("-m <comment>", "the comment of every commit (default: the names of its files)")
    .addOption(preferOption())
    .action(async (options: SyncCommandOptions) => (await import("../commands/sync.js")).runSync(options));
}

function addRepairCommands(program: Command): void {
  serverCommand(
    program,
    "resolve",
    "Close conflicts, with your values, theirs, or merged texts",
    "resolve --prefer theirs",
    "resolve mine city.library",
    "resolve theirs 'city.library#//@books.0'",
  )
    .usage("[options] [mine|theirs|merged] [file...]")
    .argument("[file...]", "files, folders, FILE#FRAGMENT or ids of objects (default: all conflicts)")
    .addOption(preferOption("the side to keep (default: the files as they are now)"))
    .action(async (words: string[], options: PreferOptions, command: Command) => {
      const named = [...SIDES, "merged" as const].find((side) => side === words[0]);
      if (named && options.prefer && named !== options.prefer) {
        command.error(`error: give ${named} or ${options.prefer}, not both.`);
      }
      const { runResolve } = await import("../commands/resolve.js");
      await runResolve(named ?? options.prefer ?? "mine", words.slice(named ? 1 : 0), options);
    });
  serverCommand(program, "discard", "Take uncommitted edits back, and keep a copy", "discard", "discard city.library")
    .argument("[file...]", FILES)
    .action(async (files: string[], options: ClientOptions) =>
      (await import("../commands/discard.js")).runDiscard(files, options),
    );
}

function preferOption(description = "resolve every conflict for this side"): Option {
  return new Option("--prefer <side>", description).choices(SIDES);
}
