/** The texts and flags that the commands' grammars share. */
import { Option, type Command } from "commander";
import { DEFAULT_URL } from "../arguments/options.js";

export const OBJECT = "an id, or PATH#FRAGMENT";
export const OBJECT_OR_PATH = "an id, PATH#FRAGMENT, or the path of a folder or resource";
export const BOOK = "'/demo/city.library#//@books.0'";
export const POINT = "a position, a time, a tag, a branch, or BRANCH@POSITION";

export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  orrery ${line}`).join("\n")}`;
}

/** Adds a command that takes no branch. */
export function serverCommand(parent: Command, name: string, description: string, ...lines: string[]): Command {
  const url = new Option("--url <url>", "orrery[s]://[user[:password]@]host:port/repository")
    .env("ORRERY_URL")
    .default(DEFAULT_URL);
  return parent
    .command(name)
    .description(description)
    .addOption(url)
    .option("--json", "print JSON")
    .addHelpText("after", examples(...lines));
}

export function clientCommand(parent: Command, name: string, description: string, ...lines: string[]): Command {
  return serverCommand(parent, name, description, ...lines).option(
    "--branch <path>",
    "the branch, by its path or its unique name (default: the working copy's, or else MAIN)",
  );
}

/** Adds the flags that narrow a list of changes and unfold its diagrams. */
export function withDisplayFlags(command: Command): Command {
  return command
    .option("--within <object|path>", `show only the changes to this and to its contents: ${OBJECT_OR_PATH}`)
    .option("--layout", "show the tree of changes with those to the layout of diagrams, instead of counting them");
}

export function readCommand(parent: Command, name: string, description: string, ...lines: string[]): Command {
  return clientCommand(parent, name, description, ...lines).option("--at <point>", `read at ${POINT}`);
}

export function commitCommand(parent: Command, name: string, description: string, ...lines: string[]): Command {
  return clientCommand(parent, name, description, ...lines)
    .option("-m <comment>", "the commit's comment")
    .option("--area <id>", "commit as the holder of this lock area's locks");
}
