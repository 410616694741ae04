import { Argument, InvalidArgumentError, type Command } from "commander";
import type { QueryOptions, RefsOptions } from "../commands/query.js";
import type { ValidateOptions } from "../commands/validate.js";
import { collect, type ClientOptions } from "../arguments/options.js";
import { BOOK, clientCommand, OBJECT, readCommand } from "./common.js";

export function addQueryCommands(program: Command): void {
  readCommand(
    program,
    "query",
    "Find the objects of a class, or those that meet a condition",
    "query Book",
    `query Book 'self.pages > 400 && self.author.name.startsWith("Mary")'`,
    "query EObject 'self.label().contains(text)' --param text=Moon --limit 10",
  )
    .argument("<class>", "Name, prefix:Name or NS_URI#Name; EObject for any class")
    .argument("[cel]", "a condition in CEL, in which the object is self")
    .option("--exact", "leave out the instances of subtypes")
    .option("--param <name=value>", "a variable: JSON, or else text; may be repeated", collectParameter)
    .option("--context <object>", `the variable context: ${OBJECT}`)
    .option("--limit <n>", "the most results wanted", parseCount)
    .option("--timeout <seconds>", "how long the server may work on a condition (default: 30)", parseCount)
    .action(async (className: string, cel: string | undefined, options: QueryOptions) => {
      const { runQuery } = await import("../commands/query.js");
      await runQuery(className, cel, options);
    });
  readCommand(program, "refs", "List the references to an object", `refs ${BOOK}`, "refs --external other.xmi#//@a.0")
    .argument("<object>", OBJECT)
    .option("--external", "the object is outside the repository: give its URI as the references spell it")
    .option("--feature <name>", "only this reference, as Class.feature or feature; may be repeated", collect)
    .option("--limit <n>", "the most results wanted", parseCount)
    .action(async (object: string, options: RefsOptions) => {
      const { runRefs } = await import("../commands/query.js");
      await runRefs(object, options);
    });
  readCommand(
    program,
    "validate",
    "Check lower bounds, IDs and invariants; exit with 1 if any is broken",
    "validate /demo",
  )
    .argument("[path]", "a resource or a folder", "/")
    .option("--limit <n>", "the most violations wanted", parseCount)
    .action(async (path: string, options: ValidateOptions) => {
      const { runValidate } = await import("../commands/validate.js");
      await runValidate(path, options);
    });
  clientCommand(
    program,
    "enforce",
    "Make a branch refuse invalid commits, or list those that do",
    "enforce on --branch MAIN",
  )
    .addArgument(new Argument("[on|off]", "leave it out to list the branches").choices(["on", "off"]))
    .action(async (setting: "on" | "off" | undefined, options: ClientOptions) => {
      const { runEnforce } = await import("../commands/validate.js");
      await runEnforce(setting, options);
    });
}

function parseCount(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError("Give a whole number above 0.");
  return Number(text);
}

function collectParameter(text: string, earlier: [string, unknown][] = []): [string, unknown][] {
  const equals = text.indexOf("=");
  if (equals < 1) throw new InvalidArgumentError("Write it as NAME=VALUE.");
  const name = text.slice(0, equals);
  const value = text.slice(equals + 1);
  try {
    // Parse integers as bigints, because JSON would round a long.
    return [...earlier, [name, /^-?(0|[1-9]\d*)$/.test(value) ? BigInt(value) : JSON.parse(value)]];
  } catch {
    return [...earlier, [name, value]];
  }
}
