/** The classic ZIP format, which every system opens. */
import { readFile, stat } from "node:fs/promises";
import { relative, sep } from "node:path";
import { promisify } from "node:util";
import { crc32, deflateRaw } from "node:zlib";
import { OrreryError } from "@orrery/protocol";

const MAX_FILES = 0xffff;
const MAX_BYTES = 2 ** 30;
const [VERSION, UTF8_NAMES, DEFLATED, FIRST_DAY] = [20, 0x800, 8, 0x21];

export async function zip(folder: string, files: readonly string[]): Promise<Buffer[]> {
  let size = 0;
  for (const file of files) size += (await stat(file)).size;
  if (files.length > MAX_FILES || size > MAX_BYTES) {
    throw new OrreryError("LIMIT_EXCEEDED", "This folder is too large for a download. Use: orrery export");
  }
  const [entries, directory]: [Buffer[], Buffer[]] = [[], []];
  let offset = 0;
  for (const file of files) {
    const name = Buffer.from(relative(folder, file).replaceAll(sep, "/"));
    const content = await readFile(file);
    const packed = await promisify(deflateRaw)(content);
    const header = Buffer.concat([
      shorts(VERSION, UTF8_NAMES, DEFLATED, 0, FIRST_DAY),
      longs(crc32(content), packed.length, content.length),
      shorts(name.length, 0),
    ]);
    const entry = Buffer.concat([longs(0x04034b50), header, name, packed]);
    directory.push(longs(0x02014b50), shorts(VERSION), header, shorts(0, 0, 0), longs(0, offset), name);
    entries.push(entry);
    offset += entry.length;
  }
  const listing = Buffer.concat(directory);
  const end = [longs(0x06054b50), shorts(0, 0, files.length, files.length), longs(listing.length, offset), shorts(0)];
  return [...entries, listing, ...end];
}

const shorts = (...values: number[]): Buffer => littleEndian(2, values);
const longs = (...values: number[]): Buffer => littleEndian(4, values);

function littleEndian(width: number, values: number[]): Buffer {
  const bytes = Buffer.alloc(width * values.length);
  values.forEach((value, index) => bytes.writeUIntLE(value, index * width, width));
  return bytes;
}
