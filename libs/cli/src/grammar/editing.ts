import { type Command } from "commander";
import { collectAssignment, type Assignment, type ClientOptions, type CommitOptions } from "../arguments/options.js";
import { BOOK, commitCommand, OBJECT, OBJECT_OR_PATH, readCommand } from "./common.js";

export function addEditCommands(program: Command): void {
  readCommand(program, "ls", "List a folder", "ls", "ls /demo --json")
    .argument("[path]", "a folder or a resource", "/")
    .action(async (path: string, options: ClientOptions) => {
      const { runLs } = await import("../commands/ls.js");
      await runLs(path, options);
    });
  readCommand(program, "show", "Print an object's features", "show '/demo/city.library#/'", `show ${BOOK} --json`)
    .argument("<object>", OBJECT_OR_PATH)
    .action(async (object: string, options: ClientOptions) => {
      const { runShow } = await import("../commands/show.js");
      await runShow(object, options);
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
      const { runSet } = await import("../commands/set.js");
      await runSet(object, assignments, options);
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
      const { runMv } = await import("../commands/mv.js");
      await runMv(path, newPath, options);
    });
  commitCommand(program, "rm", "Delete folders, resources or objects, with all in them", "rm /demo/city.library")
    .argument("<object|path...>", OBJECT_OR_PATH)
    .action(async (targets: string[], options: CommitOptions) => {
      const { runRm } = await import("../commands/rm.js");
      await runRm(targets, options);
    });
}
