import { randomUUID } from "node:crypto";
import { closeSync, openSync } from "node:fs";
import { chmod, lstat, readdir, rename, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { trackTemporaryFile } from "./temporary-files.js";

type Content = string | Uint8Array | AsyncIterable<Uint8Array>;

const OWNER_WRITES = 0o200;
const TEMPORARY_NAME = /^\.orrery-[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;
/** The age at which a temporary file counts as abandoned. A newer one may belong to another process or machine. */
const ABANDONED_MS = 60 * 60 * 1000;

/**
 * Writes a file atomically, by renaming a temporary file in the same folder. Readers see the old content or the new,
 * even after a failure or a crash. An existing file keeps its mode unless `newMode` is given.
 */
export async function writeWholeFile(file: string, content: Content, newMode?: number): Promise<void> {
  const old = await stat(file).catch(() => undefined);
  // New content does not inherit the set-user-ID and set-group-ID bits.
  const mode = newMode ?? (old && old.mode & 0o777);
  const temporary = join(dirname(file), `.orrery-${randomUUID()}`);
  const untrack = trackTemporaryFile(temporary);
  try {
    // The file is created synchronously, so that it cannot appear after a signal handler has cleaned up.
    closeSync(openSync(temporary, "wx", (mode ?? 0o666) | OWNER_WRITES));
    await writeFile(temporary, content, { flag: "r+", flush: true });
    // The umask may have cleared some bits of the mode.
    if (mode !== undefined) await chmod(temporary, mode);
    await rename(temporary, file);
  } catch (error) {
    await rm(temporary, { force: true }).catch(() => undefined);
    throw error;
  } finally {
    untrack();
  }
}

/** Removes the temporary files that a killed process or a power failure has left in a folder. It never fails. */
export async function removeAbandonedFiles(folder: string): Promise<void> {
  for (const name of await readdir(folder).catch(() => [])) {
    if (!TEMPORARY_NAME.test(name)) continue;
    const temporary = join(folder, name);
    const found = await lstat(temporary).catch(() => undefined);
    if (found && Date.now() - found.mtimeMs > ABANDONED_MS) await rm(temporary).catch(() => undefined);
  }
}
