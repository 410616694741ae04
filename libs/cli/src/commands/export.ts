import { exportFiles, type FileFormat } from "@orrery/files";
import { withSession } from "../connection/connection.js";
import type { ClientOptions } from "../arguments/options.js";
import { count, print, printJson } from "../terminal/output.js";
import { withProgress } from "../terminal/progress.js";

export interface ExportOptions extends ClientOptions {
  readonly out: string;
  readonly format?: FileFormat;
  readonly canonical?: boolean;
}

export function runExport(path: string, options: ExportOptions): Promise<void> {
  const { out, format, canonical, branch, at } = options;
  return withSession(options, async (session) => {
    const result = await withProgress(`Exporting ${path}`, () =>
      exportFiles(session, { path, out, format, canonical, branch, at }),
    );
    if (options.json) return printJson(result);
    print(`Exported ${count(result.files.length, "file")} at position ${result.position} to ${out}`);
    print(`To import edits of these files, give --base ${result.basePoint}`);
  });
}
