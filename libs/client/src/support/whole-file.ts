import { randomUUID } from "node:crypto";
import { closeSync, openSync } from "node:fs";
import { chmod, lstat, readdir, rename, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { trackDraft } from "./temporary-files.js";

type Content = string | Uint8Array | AsyncIterable<Uint8Array>;

const OWNER_WRITES = 0o200;
const DRAFT_NAME = /^\.orrery-[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;
/** A draft that was written to more recently may be that of another process, or of another machine. */
const ABANDONED_MS = 60 * 60 * 1000;

/**
 * Through a draft beside the file, so that readers, a failure and a crash all find the old content or the new. Unless
 * a mode is given, a file that is there keeps its own.
 */
export async function writeWholeFile(file: string, content: Content, newMode?: number): Promise<void> {
  const old = await stat(file).catch(() => undefined);
  // New content does not inherit the set-user-ID and set-group-ID bits.
  const mode = newMode ?? (old && old.mode & 0o777);
  const draft = join(dirname(file), `.orrery-${randomUUID()}`);
  const untrack = trackDraft(draft);
  try {
    // Made at once, so that it cannot appear after an interruption has removed it.
    closeSync(openSync(draft, "wx", (mode ?? 0o666) | OWNER_WRITES));
    await writeFile(draft, content, { flag: "r+", flush: true });
    // The umask may have taken some of it away.
    if (mode !== undefined) await chmod(draft, mode);
    await rename(draft, file);
  } catch (error) {
    await rm(draft, { force: true }).catch(() => undefined);
    throw error;
  } finally {
    untrack();
  }
}

/** Removes the drafts in a folder that a killed process or a power cut has left. It never fails. */
export async function removeAbandonedDrafts(folder: string): Promise<void> {
  for (const name of await readdir(folder).catch(() => [])) {
    if (!DRAFT_NAME.test(name)) continue;
    const draft = join(folder, name);
    const found = await lstat(draft).catch(() => undefined);
    if (found && Date.now() - found.mtimeMs > ABANDONED_MS) await rm(draft).catch(() => undefined);
  }
}
