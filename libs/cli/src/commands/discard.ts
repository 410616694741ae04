import { relative } from "node:path";
import { requireCopy, selectedPaths } from "../arguments/copy-files.js";
import type { ClientOptions } from "../arguments/options.js";
import { printUpdates } from "../reports/working-copy.js";
import { count, print, printJson } from "../terminal/output.js";

export async function runDiscard(files: readonly string[], options: ClientOptions): Promise<void> {
  const copy = requireCopy();
  const result = await copy.discard({ paths: await selectedPaths(copy, files) });
  if (options.json) return printJson(result);
  const { written, removed, keptIn } = result;
  const changed = written.length + removed.length;
  print(changed > 0 ? `Discarded the edits of ${count(changed, "file")}` : "Nothing to discard");
  printUpdates(copy, result);
  if (keptIn !== null) print(`The files as they were are kept in ${relative(".", keptIn)}`);
}
