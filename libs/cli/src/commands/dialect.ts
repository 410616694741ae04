import { addDialects, listDialects } from "@orrery/files";
import { withSession } from "../connection/connection.js";
import type { ClientOptions } from "../arguments/options.js";
import { print, printJson } from "../terminal/output.js";

export function runDialectList(options: ClientOptions): Promise<void> {
  return withSession(options, async (session) => {
    const table = await listDialects(session);
    if (options.json) printJson(table);
    else for (const line of JSON.stringify(table, undefined, 2).split("\n")) print(line);
  });
}

export function runDialectAdd(files: string[], options: ClientOptions): Promise<void> {
  return withSession(options, async (session) => {
    const result = await addDialects(session, files);
    if (options.json) printJson(result);
    else print(`The repository has these dialects as of position ${result.position}`);
  });
}
