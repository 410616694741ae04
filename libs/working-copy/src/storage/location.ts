/** Finds a working copy. Every command does that, so this file loads little. */
import { existsSync, readFileSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { OrreryError } from "@orrery/protocol";
import { STATE_FORMAT, type WorkState } from "./state.js";

export type { Origin } from "./state.js";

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

export function readState(folder: string): WorkState {
  const file = stateFileOf(folder);
  let state: WorkState;
  try {
    state = JSON.parse(readFileSync(file, "utf8")) as WorkState;
  } catch (cause) {
    const message = `Cannot read ${file} (${(cause as Error).message}). Clone again, and copy your edited files there.`;
    throw new OrreryError("FAILED_PRECONDITION", message, { cause });
  }
  if (state.format === STATE_FORMAT) return state;
  throw new OrreryError("FAILED_PRECONDITION", `A later release of Orrery made ${folder}. Use that release.`);
}

/** Returns the path of a file within a working copy, which is empty for the top folder and undefined for one outside. */
export function pathWithin(folder: string, file: string): string | undefined {
  const path = relative(folder, resolve(file));
  const names = path.split(sep);
  return names[0] === ".." || isAbsolute(path) ? undefined : names.join("/");
}
