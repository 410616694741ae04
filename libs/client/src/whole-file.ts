import { randomUUID } from "node:crypto";
import { chmod, rename, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";

type Content = string | Uint8Array | AsyncIterable<Uint8Array>;

/** Through a draft beside the file, so that readers, a failure and a crash all find the old content or the new. */
export async function writeWholeFile(file: string, content: Content, mode?: number): Promise<void> {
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
