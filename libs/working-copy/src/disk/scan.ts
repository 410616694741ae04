/** Lists the files of a working copy with the digests of their bytes. */
import { createHash } from "node:crypto";
import { createReadStream, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { writeWholeFile } from "@orrery/client/low-level";
import { findProjectFiles } from "@orrery/files/low-level";
import { isVersionControl } from "@orrery/model";
import { diskError, Faults } from "@orrery/xmi";
import { STATE_FOLDER } from "../storage/location.js";

export interface DiskFile {
  /** Its path within the working copy. */
  readonly path: string;
  /** Its path on disk. */
  readonly name: string;
  /** Changes whenever the file is written. */
  readonly stamp: string;
}

export interface ScannedFile extends DiskFile {
  readonly digest: string;
}

/** A file that was written this recently can be written again without getting another time. */
const FINE_CLOCK_MS = 50;
const COARSE_CLOCK_MS = 3000;

/** Returns undefined unless there is a regular file. */
export function stampOf(name: string): string | undefined {
  try {
    const status = statSync(name, { bigint: true });
    return status.isFile() ? [status.mtimeNs, status.ctimeNs, status.size, status.ino].join(" ") : undefined;
  } catch (cause) {
    if (["ENOENT", "ENOTDIR"].includes((cause as NodeJS.ErrnoException).code ?? "")) return undefined;
    throw diskError(`Cannot read ${name}`, cause);
  }
}

export async function digestOfFile(name: string): Promise<string> {
  const hash = createHash("sha256");
  try {
    for await (const bytes of createReadStream(name, { highWaterMark: 1024 * 1024 })) hash.update(bytes as Buffer);
  } catch (cause) {
    throw diskError(`Cannot read ${name}`, cause);
  }
  return hash.digest("hex");
}

/** Lists the files that an import would take. A `tracked` file counts even if it is hidden or ignored. */
export async function listFiles(folder: string, tracked: Iterable<string>): Promise<DiskFile[]> {
  const faults = new Faults();
  const { files } = await findProjectFiles([folder], faults);
  faults.throwAny();
  const found = files.filter(({ relative }) => !isVersionControl(relative)).map(({ relative }) => relative.join("/"));
  return [...new Set([...found, ...tracked])].sort().flatMap((path) => {
    const name = join(folder, path);
    const stamp = stampOf(name);
    return stamp === undefined ? [] : { path, name, stamp };
  });
}

/** Reads only the files whose stamps have changed since the last scan. */
export async function scan(folder: string, tracked: Iterable<string>): Promise<Map<string, ScannedFile>> {
  const cacheFile = join(folder, STATE_FOLDER, "stamps.json");
  const cached = readCache(cacheFile);
  const trusted = new Map<string, string>();
  const startedAt = Date.now();
  const scanned = new Map<string, ScannedFile>();
  for (const file of await listFiles(folder, tracked)) {
    const key = `${file.stamp} ${file.path}`;
    const digest = cached.get(key) ?? (await digestOfFile(file.name));
    if (isSettled(file.stamp, startedAt)) trusted.set(key, digest);
    scanned.set(file.path, { ...file, digest });
  }
  if ([...trusted.keys()].some((key) => !cached.has(key))) {
    // The cache only saves time, so a full or read-only disk need not stop a command here.
    await writeWholeFile(cacheFile, JSON.stringify([...trusted])).catch(() => undefined);
  }
  return scanned;
}

function isSettled(stamp: string, now: number): boolean {
  const [modified = 0n, changed = 0n] = stamp.split(" ").map(BigInt);
  const margin = modified % 1_000_000_000n === 0n ? COARSE_CLOCK_MS : FINE_CLOCK_MS;
  return [modified, changed].every((time) => Number(time / 1_000_000n) < now - margin);
}

function readCache(file: string): Map<string, string> {
  try {
    return new Map(JSON.parse(readFileSync(file, "utf8")) as [string, string][]);
  } catch {
    return new Map();
  }
}
