import { exportFiles } from "@orrery/client";
import { withSession } from "../connection.js";
import type { ClientOptions } from "../options.js";
import { count, print, printJson } from "../output.js";
import { withProgress } from "../progress.js";

export function runExport(path: string, options: ClientOptions & { readonly out: string }): Promise<void> {
  return withSession(options, async (session) => {
    const result = await withProgress(`Exporting ${path}`, () => exportFiles(session, { path, out: options.out }));
    if (options.json) printJson(result);
    else print(`Exported ${count(result.files.length, "file")} at position ${result.position} to ${options.out}`);
  });
}
