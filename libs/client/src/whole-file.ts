import { randomUUID } from "node:crypto";
import { chmod, rename, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";

type Content = string | Uint8Array | AsyncIterable<Uint8Array>;

/**
 * Through a draft beside the file, so that readers, a failure and a crash all find the old content or the new. Unless
 * a mode is given, a file that is there keeps its own.
 */
export async function writeWholeFile(file: string, content: Content, newMode?: number): Promise<void> {
  const old = await stat(file).catch(() => undefined);
  // New content does not inherit the set-user-ID and set-group-ID bits.
  const mode = newMode ?? (old && old.mode & 0o777);
  const draft = join(dirname(file), `.orrery-${randomUUID()}`);
  try {
    await writeFile(draft, content, { flag: "wx", mode, flush: true });
    // The umask may have taken some of it away.
    if (mode !== undefined) await chmod(draft, mode);
    await rename(draft, file);
  } catch (error) {
    await rm(draft, { force: true }).catch(() => undefined);
    throw error;
  }
}
