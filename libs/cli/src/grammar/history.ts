import { type Command } from "commander";
import { parsePosition, type ClientOptions } from "../options.js";
import { BOOK, clientCommand, OBJECT_OR_PATH } from "./common.js";

export function addHistoryCommands(program: Command): void {
  clientCommand(program, "log", "List commits, newest first", "log", "log /demo", `log ${BOOK}`)
    .argument("[object|path]", `only those that touched this: ${OBJECT_OR_PATH}`)
    .action(async (target: string | undefined, options: ClientOptions) => {
      await (await import("../commands/log.js")).runLog(target, options);
    });
  clientCommand(program, "watch", "Print events as they happen, until interrupted", "watch", "watch --from 1 --json")
    .option("--from <position>", "start with the event at this position (default: the next one)", parsePosition)
    .action(async (options: ClientOptions & { from?: number }) => {
      await (await import("../commands/watch.js")).runWatch(options);
    });
}
