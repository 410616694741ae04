/** Finds a working copy. Every command does that, so this file loads little. */
import { readFileSync } from "node:fs";
import { isAbsolute, relative, resolve, sep } from "node:path";
import { stateFileOf } from "@orrery/files/copy-folder";
import { OrreryError } from "@orrery/protocol";
import { STATE_FORMAT, type WorkState } from "./state.js";

export { findTopFolder, STATE_FOLDER, stateFileOf } from "@orrery/files/copy-folder";
export type { Origin } from "./state.js";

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
