import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { open, readdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { writeWholeFile } from "@orrery/client/low-level";
import type { BlobName } from "./state.js";

/** A blob counts as at least this large, so that many small ones get collected too. */
const LEAST_BYTES = 256 * 1024;

export function digestOf(bytes: Uint8Array): string {
  return createHash("sha256").update(bytes).digest("hex");
}

/** Makes the names in a folder survive a power cut. Windows cannot do that, and does not need it. */
export async function flushFolder(folder: string): Promise<void> {
  if (process.platform === "win32") return;
  const handle = await open(folder, "r");
  try {
    await handle.sync();
  } finally {
    await handle.close();
  }
}

/** Files that never change, each named by a digest of its content. A blob is whole or absent. */
export class Blobs {
  /** Counts what this object has written. */
  writtenBytes = 0;

  constructor(readonly folder: string) {}

  pathOf(name: BlobName): string {
    return join(this.folder, name);
  }

  async put(bytes: Uint8Array): Promise<BlobName> {
    const name = digestOf(bytes);
    await this.putAs(name, bytes.length, () => bytes);
    return name;
  }

  /** `content` is called only if there is no such blob yet. */
  async putAs(name: BlobName, size: number, content: () => Uint8Array | AsyncIterable<Uint8Array>): Promise<void> {
    if (existsSync(this.pathOf(name))) return;
    await writeWholeFile(this.pathOf(name), content());
    this.writtenBytes += Math.max(size, LEAST_BYTES);
  }

  async removeAllBut(kept: ReadonlySet<BlobName>): Promise<void> {
    for (const name of await readdir(this.folder)) if (!kept.has(name)) await rm(this.pathOf(name), { force: true });
  }
}
