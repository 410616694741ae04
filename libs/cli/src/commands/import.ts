import { importFiles } from "@orrery/client";
import { ECORE_URI } from "@orrery/model";
import { withSession } from "../connection.js";
import type { CommitOptions } from "../options.js";
import { count, print, printJson, printNote } from "../output.js";
import { withProgress } from "../progress.js";

export interface ImportOptions extends CommitOptions {
  readonly metamodel?: string[];
  readonly to?: string;
}

const WARNINGS_SHOWN = 20;

export function runImport(files: string[], options: ImportOptions): Promise<void> {
  return withSession(options, async (session) => {
    const result = await withProgress("Importing", (onProgress) =>
      importFiles(session, { files, metamodels: options.metamodel, to: options.to, comment: options.m, onProgress }),
    );
    const { position, resources, objects } = result;
    // Nearly every .ecore file refers to Ecore's own types, which no import could have resolved.
    const unresolved = result.unresolved.filter(({ uri }) => !uri.startsWith(`${ECORE_URI}#`));
    for (const { file, line, uri } of unresolved.slice(0, WARNINGS_SHOWN)) {
      printNote(`warning: ${file}:${line}: ${uri} was not found, and is kept as a URI`);
    }
    const more = unresolved.length - WARNINGS_SHOWN;
    if (more > 0) printNote(`warning: and ${more} more, which --json lists`);
    if (options.json) printJson(result);
    else print(`Imported ${count(resources.length, "file")} with ${count(objects, "object")} at position ${position}`);
  });
}
