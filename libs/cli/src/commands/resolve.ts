import { existsSync } from "node:fs";
import type { ConflictChoice, WorkingCopy } from "@orrery/working-copy";
import { readState } from "@orrery/working-copy/location";
import { requireCopy, selectedPaths } from "../arguments/copy-files.js";
import { requireWithin } from "../arguments/local-paths.js";
import type { ClientOptions } from "../arguments/options.js";
import { printConflicts, printUpdates } from "../reports/working-copy.js";
import { count, print, printJson } from "../terminal/output.js";

const HOW = { mine: "with the files as they are", theirs: "with their values", merged: "with both sides' lines" };

export async function runResolve(
  side: ConflictChoice,
  words: readonly string[],
  options: ClientOptions,
): Promise<void> {
  const copy = requireCopy();
  const objects = words.map((word) => objectNamedBy(copy, word));
  const files = words.filter((_, index) => objects[index] === undefined);
  const named = objects.filter((object) => object !== undefined);
  const result = await copy.resolve(side, {
    paths: await selectedPaths(copy, files),
    objects: named.length > 0 ? named : undefined,
  });
  if (options.json) return printJson(result);
  const { resolved, conflicts } = result;
  const how = HOW[side];
  print(resolved.length > 0 ? `Resolved ${count(resolved.length, "conflict")} ${how}` : "No conflict was resolved");
  printUpdates(copy, result);
  printConflicts(copy, conflicts);
  if (resolved.length > 0 && conflicts.length === 0) print('Store your edits with: orrery commit -m "COMMENT"');
}

/** Returns the object that an argument names, or undefined if it names a file. */
function objectNamedBy({ folder }: WorkingCopy, word: string): string | undefined {
  if (existsSync(word)) return undefined;
  const hash = word.lastIndexOf("#");
  if (hash >= 0) return requireWithin(folder, word.slice(0, hash)) + word.slice(hash);
  return readState(folder).merges.some(({ open }) => open.some(({ object }) => object === word)) ? word : undefined;
}
