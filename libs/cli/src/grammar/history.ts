import { Argument, Option, type Command } from "commander";
import type { LogOptions } from "../commands/log.js";
import type { MergeFlags } from "../commands/merge.js";
import type { RevertOptions } from "../commands/revert.js";
import { collectResolution, parseCount, parsePosition, type ClientOptions } from "../arguments/options.js";
import {
  BOOK,
  clientCommand,
  commitCommand,
  examples,
  OBJECT_OR_PATH,
  POINT,
  readCommand,
  withDisplayFlags,
} from "./common.js";

export function addHistoryCommands(program: Command): void {
  readCommand(
    program,
    "log",
    "List a branch's commits, newest first",
    "log",
    "log /demo --branch draft",
    `log ${BOOK} -p -n 3`,
  )
    .argument("[object|path]", `only those that touched this: ${OBJECT_OR_PATH}`)
    .option("-n, --limit <count>", "list at most this many commits", parseCount)
    .option("-p, --patch", "print each commit's changes; with an object or a path, only those to it")
    .option("--author <user>", "only this user's commits")
    .option("--since <time>", "only the commits at or after this time, such as 2030-01-31T12:00:00Z")
    .option("--until <time>", "only the commits at or before this time")
    .action(async (target: string | undefined, options: LogOptions) => {
      const { runLog } = await import("../commands/log.js");
      await runLog(target, options);
    });
  readCommand(
    program,
    "blame",
    "Print who set each value of an object, when and why",
    `blame ${BOOK}`,
    `blame ${BOOK} --at v1`,
  )
    .argument("<object|path>", OBJECT_OR_PATH)
    .action(async (target: string, options: ClientOptions) => {
      const { runBlame } = await import("../commands/blame.js");
      await runBlame(target, options);
    });
  clientCommand(program, "watch", "Print events as they happen, until interrupted", "watch", "watch --from 1 --json")
    .option("--from <position>", "start with the event at this position (default: the next one)", parsePosition)
    .action(async (options: ClientOptions & { from?: number }) => {
      const { runWatch } = await import("../commands/watch.js");
      await runWatch(options);
    });
  clientCommand(
    program,
    "readable-events",
    "Publish events on NATS as JSON, or show whether that is on",
    "readable-events on",
  )
    .addArgument(new Argument("[on|off]", "leave it out to show the setting").choices(["on", "off"]))
    .action(async (setting: "on" | "off" | undefined, options: ClientOptions) => {
      const { runReadableEvents } = await import("../commands/readable-events.js");
      await runReadableEvents(setting, options);
    });
  addBranchCommands(program);
  addTagCommands(program);
  addMergeCommands(program);
}

function addMergeCommands(program: Command): void {
  const load = (): Promise<typeof import("../commands/merge.js")> => import("../commands/merge.js");
  mergeCommand(
    program,
    "merge",
    "Merge a point into a branch, in one commit",
    "merge draft",
    "merge draft --dry-run",
    "merge MAIN --branch draft",
  )
    .argument("<source>", POINT)
    .option("--source-base <point>", "take only what the source changed since this point")
    .option("--target-base <point>", "count only what the target changed since this point as its changes")
    .action(async (source: string, flags: MergeFlags) => (await load()).runMerge(source, flags));
  for (const [verb, description] of [
    ["pick", "Merge one commit of another branch"],
    ["undo", "Take back one commit, and keep the later ones"],
  ] as const) {
    mergeCommand(program, verb, description, `${verb} 12`, `${verb} 12 --dry-run`, `${verb} 12 --prefer source`)
      .argument("<position>", "the commit's position, as `orrery log` prints it", parsePosition)
      .action(async (position: number, flags: MergeFlags) => (await load()).runSingleCommit(verb, position, flags));
  }
  commitCommand(
    program,
    "revert",
    "Take back every commit after a point; for one commit, see undo",
    "revert v1",
    "revert 12 --dry-run",
  )
    .argument("<point>", POINT)
    .option("--dry-run", "say how much would change, and store nothing")
    .action(async (point: string, options: RevertOptions) => {
      const { runRevert } = await import("../commands/revert.js");
      await runRevert(point, options);
    });
}

function mergeCommand(program: Command, name: string, description: string, ...lines: string[]): Command {
  const prefer = new Option(
    "--prefer <side>",
    "settle every conflict for this side; the target is the branch as it is",
  );
  const command = commitCommand(program, name, description, ...lines)
    .addOption(prefer.choices(["source", "target"]))
    .option(
      "--resolve <conflict=side>",
      `settle one conflict, as a failed ${name} names it; may be repeated`,
      collectResolution,
    )
    .option("--merge-texts", "keep both sides' edits of a text if they changed different lines")
    .option("--dry-run", "print the changes and the conflicts, and store nothing");
  return withDisplayFlags(command);
}

function addBranchCommands(program: Command): void {
  const load = (): Promise<typeof import("../commands/branch.js")> => import("../commands/branch.js");
  const branch = program
    .command("branch")
    .description("Create, list, rename and delete branches")
    .addHelpText("after", examples("branch create draft", `set ${BOOK} pages=300 --branch draft`, "merge draft"));
  readCommand(branch, "create", "Fork --branch", "branch create draft", "branch create fix --at v1")
    .argument("<name>", "without a slash")
    .action(async (name: string, options: ClientOptions) => (await load()).runBranchCreate(name, options));
  clientCommand(branch, "list", "List the branches", "branch list --json").action(async (options: ClientOptions) =>
    (await load()).runBranchList(options),
  );
  clientCommand(branch, "rename", "Rename a branch", "branch rename draft review")
    .argument("<branch>", "its path, or its name where that is unique")
    .argument("<name>", "its new name")
    .action(async (path: string, name: string, options: ClientOptions) =>
      (await load()).runBranchRename(path, name, options),
    );
  clientCommand(branch, "delete", "Delete a branch with its sub-branches, tags and locks", "branch delete MAIN/draft")
    .argument("<branch>", "its path, or its name where that is unique")
    .action(async (path: string, options: ClientOptions) => (await load()).runBranchDelete(path, options));
}

function addTagCommands(program: Command): void {
  const load = (): Promise<typeof import("../commands/tag.js")> => import("../commands/tag.js");
  const tag = program
    .command("tag")
    .description("Create, list, rename, move and delete names for fixed points")
    .addHelpText("after", examples("tag create v1", "export /demo --at v1 --out v1"));
  for (const [verb, description] of [
    ["create", "Name a point"],
    ["move", "Make a tag name another point"],
  ] as const) {
    readCommand(tag, verb, description, `tag ${verb} v1`, `tag ${verb} reviewed --branch draft --at 12`)
      .argument("<name>", "the tag")
      .argument("[point]", "the same as --at (default: the branch as it is now)")
      .action(async (name: string, point: string | undefined, options: ClientOptions) =>
        (await load()).runTagPlace(verb, name, { ...options, at: point ?? options.at }),
      );
  }
  clientCommand(tag, "list", "List the tags", "tag list --json").action(async (options: ClientOptions) =>
    (await load()).runTagList(options),
  );
  clientCommand(tag, "rename", "Rename a tag", "tag rename v1 v1.0")
    .argument("<name>", "the tag")
    .argument("<new-name>", "its new name")
    .action(async (name: string, newName: string, options: ClientOptions) =>
      (await load()).runTagRename(name, newName, options),
    );
  clientCommand(tag, "delete", "Delete a tag", "tag delete v1")
    .argument("<name>", "the tag")
    .action(async (name: string, options: ClientOptions) => (await load()).runTagDelete(name, options));
}
