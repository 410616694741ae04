/**
 * Keeps the outline of each large model file, under the digest of the file. It is only a cache: what is guessed from an
 * outline is checked, so one that is missing or damaged costs time and nothing else.
 */
import { mkdir, readdir, readFile, rm, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { outlineOf, readSource, type Outline } from "@orrery/xmi";
import { STATE_FOLDER } from "../storage/location.js";

/** The outline of a smaller file is made when it is needed. */
export const LARGE_FILE_BYTES = 128 * 1024;

function outlinesIn(folder: string): string {
  return join(folder, STATE_FOLDER, "outlines");
}

export async function readOutline(folder: string, digest: string): Promise<Outline | undefined> {
  const bytes = await readFile(join(outlinesIn(folder), digest)).catch(() => undefined);
  return bytes && new Uint32Array(Uint8Array.from(bytes).buffer, 0, bytes.length >>> 2);
}

/** Adds the outlines of the models at `paths`, and removes those of versions that are gone. */
export async function updateOutlines(
  folder: string,
  digests: ReadonlyMap<string, string>,
  paths: readonly string[],
): Promise<void> {
  const outlines = outlinesIn(folder);
  await mkdir(outlines, { recursive: true });
  const current = new Set(digests.values());
  for (const name of await readdir(outlines)) if (!current.has(name)) await rm(join(outlines, name));
  for (const path of paths) {
    const name = join(folder, path);
    if ((await stat(name)).size < LARGE_FILE_BYTES) continue;
    await writeFile(join(outlines, digests.get(path) as string), outlineOf(await readSource(name)));
  }
}
