import { InvalidArgumentError, Option, type Command } from "commander";
import type { LockCommandOptions, LocksCommandOptions, UnlockCommandOptions } from "../commands/locks.js";
import { BOOK, clientCommand, OBJECT_OR_PATH } from "./common.js";

export function addLockCommands(program: Command): void {
  clientCommand(
    program,
    "lock",
    "Take durable locks, and print the id of their area",
    `lock ${BOOK}`,
    "lock /demo/city.library --recursive --wait 60",
    "lock /demo --type read --area 6f1c0b7e92a4d358",
  )
    .argument("<object|path...>", OBJECT_OR_PATH)
    .addOption(typeOption("the type of lock").default("write"))
    .option("--recursive", "also lock all that is below them now")
    .option("--area <id>", "add them to this area (default: the working copy's, or else a new one)")
    .option("--wait <seconds>", "how long to wait for others' locks (default: not at all)", parseSeconds)
    .action(async (targets: string[], options: LockCommandOptions) => {
      const { runLock } = await import("../commands/locks.js");
      await runLock(targets, options);
    });
  clientCommand(
    program,
    "unlock",
    "Free an area's locks, or break anybody's",
    "unlock --area 6f1c0b7e92a4d358",
    `unlock --area 6f1c0b7e92a4d358 ${BOOK}`,
    "unlock --break /demo --recursive",
  )
    .argument("[object|path...]", `${OBJECT_OR_PATH} (default: free all, and delete the area)`)
    .option("--area <id>", "the area that holds the locks (default: the working copy's)")
    .addOption(typeOption("only the locks of this type"))
    .option("--recursive", "also unlock all that is below them")
    .addOption(new Option("--break", "as an administrator, free them whoever holds them").conflicts(["area", "type"]))
    .action(async (targets: string[], options: UnlockCommandOptions, command: Command) => {
      if (options.break ? targets.length === 0 : options.area === undefined && !options.copy) {
        command.error("error: give --area ID, or --break with the objects. `orrery locks` lists both.");
      }
      const { runUnlock } = await import("../commands/locks.js");
      await runUnlock(targets, options);
    });
  clientCommand(program, "locks", "List who holds which locks, and since when", "locks", "locks --areas --user ann")
    .option("--areas", "list the lock areas of all branches instead")
    .option("--user <name>", "only those of this user")
    .action(async (options: LocksCommandOptions) => {
      const { runLocks } = await import("../commands/locks.js");
      await runLocks(options);
    });
}

function typeOption(description: string): Option {
  return new Option("--type <type>", description).choices(["read", "write", "option"]);
}

function parseSeconds(text: string): number {
  if (!/^\d+(\.\d+)?$/.test(text)) throw new InvalidArgumentError("Give a number of seconds.");
  return Number(text);
}
