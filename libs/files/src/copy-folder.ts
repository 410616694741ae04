/** Recognises the folder of a working copy. Every command does that, so this file loads little. */
import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";

export const STATE_FOLDER = ".orrery-work";

export function stateFileOf(folder: string): string {
  return join(folder, STATE_FOLDER, "state.json");
}

/** Returns the top folder of the working copy that a path is in. The path need not exist. */
export function findTopFolder(from: string): string | undefined {
  for (let folder = resolve(from); ; folder = dirname(folder)) {
    if (existsSync(stateFileOf(folder))) return folder;
    if (dirname(folder) === folder) return undefined;
  }
}
