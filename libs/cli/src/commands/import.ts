import { importFiles, type ImportResult } from "@orrery/files";
import { areaOf, withSession } from "../connection/connection.js";
import type { CommitOptions } from "../arguments/options.js";
import { printFileWarnings } from "../reports/file-warnings.js";
import { count, print, printJson, printNote } from "../terminal/output.js";
import { withProgress } from "../terminal/progress.js";

export interface ImportOptions extends CommitOptions {
  readonly metamodel?: string[];
  readonly dialect?: string[];
  readonly to?: string;
  readonly base?: string;
  readonly replace?: boolean;
  readonly verbatim?: boolean;
  readonly plain?: string[];
}

const PATHS_SHOWN = 10;

export function runImport(files: string[], options: ImportOptions): Promise<void> {
  const { metamodel: metamodels, to, branch, base, replace, verbatim, plain, m: comment } = options;
  return withSession(options, async (session) => {
    const area = await areaOf(session, options);
    const result = await withProgress("Importing", (onProgress) =>
      importFiles(session, {
        files,
        metamodels,
        dialects: options.dialect,
        to,
        branch,
        base,
        replace,
        verbatim,
        plain,
        area,
        comment,
        onProgress,
        awaitEvent: false,
      }),
    );
    printWarnings(result);
    if (options.json) return printJson(result);
    printPassedOver("Passed over as hidden", result.hidden);
    printPassedOver("Excluded by .orreryignore", result.ignored);
    print(summaryOf(result));
    print(`To import later edits of these files, give --base ${result.basePoint}`);
  });
}

function printWarnings({ warnings, unresolved }: ImportResult): void {
  printFileWarnings([
    ...warnings,
    ...unresolved.map(({ uri, ...place }) => ({ ...place, message: `${uri} was not found, and is kept as a URI` })),
  ]);
}

function printPassedOver(why: string, paths: readonly string[]): void {
  if (paths.length === 0) return;
  const more = paths.length > PATHS_SHOWN ? ` and ${paths.length - PATHS_SHOWN} more, which --json lists` : "";
  printNote(`${why}: ${paths.slice(0, PATHS_SHOWN).join(", ")}${more}`);
}

function summaryOf(result: ImportResult): string {
  const { position, resources, objects, plainFiles, created, changed, deleted } = result;
  if (!result.committed) return `Nothing to commit at position ${position}`;
  const what = [
    ...(resources.length > 0 ? [`${count(resources.length, "file")} with ${count(objects, "object")}`] : []),
    ...(plainFiles.length > 0 ? [count(plainFiles.length, "text or binary file")] : []),
  ];
  return `Imported ${what.join(" and ")} at position ${position}: ${created} created, ${changed} changed, ${deleted} deleted`;
}
