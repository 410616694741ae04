/** Reads a few entries of a jar, without unpacking the rest. */
import { open, type FileHandle } from "node:fs/promises";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { crc32 } from "node:zlib";
import { OrreryError } from "@orrery/protocol";
import yauzl, { type Entry, type ZipFile } from "yauzl";
import { invalidFile } from "../errors/invalid-file.js";

const MIB = 1024 * 1024;
/** The limit on an entry's unpacked size. The largest metamodels in use have a few MiB. */
const MAX_ENTRY_BYTES = 64 * MIB;
const MAX_JAR_BYTES = 256 * MIB;
const MAX_ENTRIES = 500_000;
const BLOCK_BYTES = 128 * 1024;

export interface Jar {
  /** The names of the entries that were asked for. */
  readonly names: readonly string[];
  read(name: string): Promise<Buffer>;
}

/** Opens a jar while `work` runs. Throws if the jar is damaged or the wanted entries are too large. */
export async function withJar<T>(
  path: string,
  wanted: (name: string) => boolean,
  work: (jar: Jar) => Promise<T>,
): Promise<T> {
  let file: FileHandle | undefined;
  try {
    file = await open(path);
    const options = { autoClose: false, decodeStrings: false };
    const zip = await yauzl.fromRandomAccessReaderPromise(new BlockReader(file), (await file.stat()).size, options);
    const entries = await listEntries(path, zip, wanted);
    return await work({ names: [...entries.keys()], read: (name) => readEntry(zip, name, entries.get(name)) });
  } catch (thrown) {
    if (thrown instanceof OrreryError) throw thrown;
    const { message, syscall } = thrown as NodeJS.ErrnoException;
    const cause = syscall ? "the jar cannot be read" : "the jar is damaged";
    throw invalidFile({ file: path, line: 1, column: 1 }, `${cause} (${message}). Replace it, or leave it out.`);
  } finally {
    await file?.close();
  }
}

async function listEntries(path: string, zip: ZipFile, wanted: (name: string) => boolean): Promise<Map<string, Entry>> {
  const tooLarge = (what: string): OrreryError =>
    invalidFile({ file: path, line: 1, column: 1 }, `the jar is too large: ${what}. Leave it out.`, "LIMIT_EXCEEDED");
  if (zip.entryCount > MAX_ENTRIES) throw tooLarge(`it has more than ${MAX_ENTRIES} entries`);
  const entries = new Map<string, Entry>();
  let total = 0;
  for await (const entry of zip.eachEntry()) {
    // Java writes every name in UTF-8. No name is ever used as a path on disk.
    const name = entry.fileNameRaw.toString();
    if (!wanted(name)) continue;
    total += entry.uncompressedSize;
    if (entry.uncompressedSize > MAX_ENTRY_BYTES)
      throw tooLarge(`${name} unpacks to more than ${MAX_ENTRY_BYTES / MIB} MiB`);
    if (total > MAX_JAR_BYTES) throw tooLarge(`its metamodels unpack to more than ${MAX_JAR_BYTES / MIB} MiB`);
    entries.set(name, entry);
  }
  return entries;
}

/**
 * Reads an entry and verifies its checksum. yauzl stops an entry that exceeds its declared size, but does not check the
 * checksum.
 */
async function readEntry(zip: ZipFile, name: string, entry: Entry | undefined): Promise<Buffer> {
  if (!entry) throw new Error(`it has no entry ${name}`);
  const bytes = await buffer(await zip.openReadStreamPromise(entry));
  if (crc32(bytes) !== entry.crc32) throw new Error(`the checksum of ${name} is wrong`);
  return bytes;
}

/**
 * Reads a jar in large blocks. yauzl makes two reads for each directory entry, which is too slow for the million
 * entries of an installation.
 */
class BlockReader extends yauzl.RandomAccessReader {
  private block: Buffer = Buffer.alloc(0);
  private start = 0;

  constructor(private readonly file: FileHandle) {
    super();
  }

  override read(
    target: Buffer,
    offset: number,
    length: number,
    position: number,
    callback: (error: Error | null, bytesRead?: number) => void,
  ): void {
    const copy = (): void => {
      const from = position - this.start;
      callback(null, this.block.copy(target, offset, from, from + length));
    };
    if (position >= this.start && position + length <= this.start + this.block.length) return queueMicrotask(copy);
    this.readAt(position, Math.max(length, BLOCK_BYTES))
      .then((block) => {
        this.block = block;
        this.start = position;
        copy();
      })
      .catch((error: unknown) => callback(error as Error));
  }

  override _readStreamForRange(start: number, end: number): Readable {
    return Readable.from(this.blocks(start, end), { objectMode: false });
  }

  private async *blocks(start: number, end: number): AsyncGenerator<Buffer> {
    for (let at = start; at < end; at += BLOCK_BYTES) yield await this.readAt(at, Math.min(BLOCK_BYTES, end - at));
  }

  private async readAt(position: number, length: number): Promise<Buffer> {
    const { buffer: bytes, bytesRead } = await this.file.read(Buffer.allocUnsafe(length), 0, length, position);
    return bytes.subarray(0, bytesRead);
  }
}
