import { existsSync, linkSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { OrreryError } from "@orrery/protocol";
import { diskAdvice } from "../disk/full-disk.js";
import { pidRecord, runningPid } from "../disk/pid-file.js";

/**
 * Creates the data folder if necessary, and locks it against other processes until `stop` is called or this process
 * dies.
 */
export function claimDataFolder(folder: string): { stop(): void } {
  const lock = join(folder, "up.pid");
  const draft = `${lock}.${process.pid}`;
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    writeFileSync(draft, pidRecord(lock, process.pid), { mode: 0o600 });
  } catch (cause) {
    const reason = OrreryError.from(cause).message;
    if (existsSync(draft)) rmSync(draft);
    const advice = diskAdvice(reason, folder) || " Choose a folder with --data.";
    throw new OrreryError("INVALID_ARGUMENT", `Cannot write to ${folder} (${reason}).${advice}`, { cause });
  }
  try {
    while (!linkIfAbsent(draft, lock)) {
      const owner = runningPid(lock);
      if (owner !== undefined) {
        throw new OrreryError(
          "ALREADY_EXISTS",
          `The data folder ${folder} is already in use by another "orrery up" (process ${owner}). ` +
            "Stop that one, or choose another folder with --data.",
        );
      }
      rmSync(lock, { force: true });
    }
  } finally {
    rmSync(draft);
  }
  return { stop: () => rmSync(lock, { force: true }) };
}

/**
 * Creates a hard link, which appears with its whole content. A half-written lock file could be mistaken for a stale
 * one.
 */
function linkIfAbsent(existing: string, link: string): boolean {
  try {
    linkSync(existing, link);
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EEXIST") return false;
    throw error;
  }
}
