import { createHash, randomBytes } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { PassThrough, Readable } from "node:stream";
import { ReadableStream } from "node:stream/web";
import { gzipSync } from "node:zlib";
import { afterAll, describe, expect, test } from "vitest";
import { DelegatingInputStream, GunzipInputStream, InputStream, TransformingInputStream } from "./index.js";

const bytes = Buffer.of(0, 1, 2, 3, 4, 5, 6, 7, 8, 255);
const pieces = (): Readable => Readable.from([bytes.subarray(0, 3), Buffer.of(), bytes.subarray(3)]);
const folder = mkdtempSync(join(tmpdir(), "orrery-io-"));
const file = join(folder, "bytes");
writeFileSync(file, bytes);
afterAll(() => {
  rmSync(folder, { recursive: true });
});

class XorInputStream extends TransformingInputStream {
  protected async *transform(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    for await (const chunk of chunks) yield chunk.map((byte) => byte ^ 0x5a);
  }
}

class DigestInputStream extends TransformingInputStream {
  readonly hash = createHash("sha256");

  protected async *transform(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    for await (const chunk of chunks) {
      this.hash.update(chunk);
      yield chunk;
    }
  }
}

describe.each<[string, () => InputStream]>([
  ["bytes", () => InputStream.from(bytes)],
  ["a Node stream", () => InputStream.from(pieces())],
  ["a web stream", () => InputStream.from(Readable.toWeb(pieces()))],
  ["a file", () => InputStream.fromFile(file)],
  ["STREAM-3 delegation", () => new DelegatingInputStream(InputStream.from(pieces()))],
  ["STREAM-3 XOR", () => new XorInputStream(InputStream.from(bytes.map((byte) => byte ^ 0x5a)))],
  ["STREAM-3 gzip", () => new GunzipInputStream(InputStream.from(gzipSync(bytes)))],
])("%s", (_, open) => {
  test("STREAM-1 reads bytes and ranges, skips, and signals the end", async () => {
    const stream = open();
    expect(await stream.read()).toBe(0);
    const target = Buffer.alloc(4);
    expect(await stream.read(target, 1, 2)).toBe(2);
    expect([...target]).toEqual([0, 1, 2, 0]);
    await expect(stream.read(target, 3, 2)).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
    expect(await stream.skip(5)).toBe(5);
    expect(stream.available()).toBe(2);
    expect([await stream.read(), await stream.read(), await stream.read()]).toEqual([8, 255, -1]);
    expect([await stream.read(target), await stream.skip(1), stream.available()]).toEqual([-1, 0, 0]);
    await stream.close();
    await expect(stream.read()).rejects.toMatchObject({ code: "CLOSED" });
  });

  test("STREAM-2 within its limit, a mark can be returned to", async () => {
    const stream = open();
    const reset = stream.reset.bind(stream);
    expect(reset).toThrow(/no mark/);
    await stream.skip(1);
    stream.mark(5);
    for (const count of [5, 2, 5]) {
      expect(await stream.readBytes(count)).toEqual(bytes.subarray(1, 1 + count));
      reset();
    }
    await stream.skip(6);
    expect(reset).toThrow(/limit/);
    stream.mark(100);
    await stream.readBytes();
    reset();
    expect(await stream.readBytes()).toEqual(bytes.subarray(7));
    await stream.close();
  });
});

test("STREAM-1 gives back what it wraps, tells what is available, and closes it", async () => {
  const node = new PassThrough();
  const stream = InputStream.from(node);
  expect(stream.source).toBe(node);
  expect(stream.available()).toBe(0);
  node.write(bytes);
  expect(stream.available()).toBe(10);
  await stream.close();
  expect(node.destroyed).toBe(true);

  let cancelled = false;
  await InputStream.from(
    new ReadableStream<Uint8Array>({
      cancel() {
        cancelled = true;
      },
    }),
  ).close();
  expect(cancelled).toBe(true);
});

test("STREAM-1 closing fails a read that is waiting", async () => {
  const stream = new GunzipInputStream(InputStream.from(new PassThrough()));
  const failed = expect(stream.read()).rejects.toMatchObject({ code: "CLOSED" });
  await stream.close();
  await failed;
});

test("STREAM-1 a source that fails never looks like one that ended", async () => {
  const missing = InputStream.fromFile(join(folder, "missing"));
  await expect(missing.read()).rejects.toMatchObject({ code: "NOT_FOUND" });
  await expect(missing.read()).rejects.toMatchObject({ code: "NOT_FOUND" });
  await expect(InputStream.fromFile(folder).read()).rejects.toMatchObject({ code: "INVALID_FILE" });
  await expect(InputStream.from(Readable.from(["text"])).read()).rejects.toThrow(/other than bytes/);
});

test("STREAM-3 a delegating stream exposes the one inside, and shares its place", async () => {
  const inner = InputStream.from(bytes);
  const outer = new DelegatingInputStream(inner);
  expect(outer.inner).toBe(inner);
  await outer.skip(2);
  expect(await inner.read()).toBe(2);
  await outer.close();
  await expect(inner.read()).rejects.toMatchObject({ code: "CLOSED" });
});

test("STREAM-3 a transform sees each byte once, whatever is skipped or read again", async () => {
  const stream = new DigestInputStream(InputStream.from(pieces()));
  stream.mark(8);
  await stream.skip(8);
  stream.reset();
  await stream.readBytes();
  expect(stream.hash.digest()).toEqual(createHash("sha256").update(bytes).digest());
});

test("STREAM-3 gzip that is cut off is an error", async () => {
  const stream = new GunzipInputStream(InputStream.from(gzipSync(randomBytes(300_000)).subarray(0, 200_000)));
  await expect(stream.readBytes()).rejects.toMatchObject({ code: "INVALID_FILE" });
});
