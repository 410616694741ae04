import { constants } from "node:buffer";
import { GunzipInputStream, InputStream } from "@orrery/io";
import { hasCode, LIMITS } from "@orrery/protocol";
import { invalidFile } from "../errors/invalid-file.js";

const GZIP_MAGIC = Buffer.of(0x1f, 0x8b);
const MAX_BYTES = Math.min(LIMITS.decompressedBytes, constants.MAX_STRING_LENGTH);

export interface ModelSource {
  readonly text: string;
  readonly encoding: string;
  readonly byteOrderMark: boolean;
}

/** Reads the text of a model file, which may be gzipped, in the encoding that it marks or declares. */
export async function readSource(path: string): Promise<string> {
  return (await readModelSource(path)).text;
}

/** Works like `readSource`, and also returns what is needed to encode the text in the same way again. */
export async function readModelSource(path: string): Promise<ModelSource> {
  // This module is loaded on demand, so that commands that read no file do not load the code pages.
  const { decode, detectEncoding, HEAD_LENGTH } = await import("./encoding.js");
  return unpacked(path, async (input) => {
    const head = await peek(input, HEAD_LENGTH);
    const encoding = detectEncoding(path, head);
    const byteOrderMark = /^(efbbbf|feff|fffe|0000feff)/.test(head.toString("hex", 0, 4));
    const bytes = await input.readBytes(MAX_BYTES + 1);
    if (bytes.length <= MAX_BYTES) return { text: decode(path, asBuffer(bytes), encoding), encoding, byteOrderMark };
    const cause = `a model file has at most ${MAX_BYTES} bytes, uncompressed. Split it into several.`;
    throw invalidFile({ file: path, line: 1, column: 1 }, cause, "LIMIT_EXCEEDED");
  });
}

/** Reads the first bytes of any file as text. Bytes that are not valid text become U+FFFD. */
export async function readHead(path: string, length: number): Promise<string> {
  const { decodeLeniently, detectEncoding } = await import("./encoding.js");
  const head = await unpacked(path, (input) => peek(input, length));
  return decodeLeniently(head, detectEncoding(path, head));
}

async function unpacked<T>(path: string, read: (input: InputStream) => Promise<T>): Promise<T> {
  const file = InputStream.fromFile(path);
  let input = file;
  try {
    if ((await peek(file, GZIP_MAGIC.length)).equals(GZIP_MAGIC)) input = new GunzipInputStream(file);
    return await read(input);
  } catch (thrown) {
    // Errors from the streams have no position, so add the file's name.
    if (!hasCode(thrown, "INVALID_FILE") || thrown.problems.length > 0) throw thrown;
    throw invalidFile({ file: path, line: 1, column: 1 }, thrown.message);
  } finally {
    await input.close();
  }
}

async function peek(input: InputStream, count: number): Promise<Buffer> {
  input.mark(count);
  const bytes = await input.readBytes(count);
  input.reset();
  return asBuffer(bytes);
}

function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
