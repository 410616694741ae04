import { createReadStream } from "node:fs";
import { Readable } from "node:stream";
import { ReadableStream } from "node:stream/web";
import { OrreryError } from "@orrery/protocol";

/** Bytes in memory, or an async iterable of chunks such as a Node.js stream or a web stream. */
export type ByteSource = Uint8Array | AsyncIterable<Uint8Array>;

/** The operations that an input stream needs from its source. */
export interface Feed {
  /** Returns the next chunk, or undefined at the end. */
  next(): Promise<Uint8Array | undefined>;
  /** Returns the number of bytes that `next` could deliver without waiting. */
  available(): number;
  close(): Promise<void>;
}

export function feedOf(source: ByteSource): Feed {
  if (source instanceof Uint8Array) return bytesFeed(source);
  if (source instanceof Readable) return nodeFeed(source);
  if (source instanceof ReadableStream) return webFeed(source as ReadableStream<unknown>);
  if (Symbol.asyncIterator in Object(source)) return iterableFeed(source);
  throw new OrreryError(
    "INVALID_ARGUMENT",
    "An input stream wraps bytes, a Node stream or a web stream. For a path, use InputStream.fromFile.",
  );
}

export function fileFeed(path: string): Feed {
  const feed = nodeFeed(createReadStream(path));
  const explain = (cause: unknown): never => {
    if ((cause as NodeJS.ErrnoException).code === "ENOENT") {
      throw new OrreryError("NOT_FOUND", `There is no file ${path}. Check the path.`, { cause });
    }
    throw new OrreryError("INVALID_FILE", `Cannot read ${path}: ${OrreryError.from(cause).message}`, { cause });
  };
  return { ...feed, next: () => feed.next().catch(explain) };
}

function bytesFeed(bytes: Uint8Array): Feed {
  const chunks = [bytes];
  return {
    next: () => Promise.resolve(chunks.pop()),
    available: () => chunks[0]?.length ?? 0,
    close: () => Promise.resolve(),
  };
}

function nodeFeed(stream: Readable): Feed {
  // Without a listener, an error before the first read would end the process. The first read reports the error.
  stream.on("error", () => undefined);
  return {
    ...iterableFeed(stream),
    available: () => (stream.readableObjectMode ? 0 : stream.readableLength),
    close: () => {
      stream.destroy();
      return Promise.resolve();
    },
  };
}

function webFeed(stream: ReadableStream<unknown>): Feed {
  const reader = stream.getReader();
  return {
    next: async () => chunkOf(await reader.read()),
    available: () => 0,
    // Cancelling a failed stream rejects with the stream's error. Reads report that error, so `close` ignores it.
    close: () => reader.cancel().catch(() => undefined),
  };
}

function iterableFeed(source: AsyncIterable<unknown>): Feed {
  const iterator = source[Symbol.asyncIterator]();
  return {
    next: async () => chunkOf(await iterator.next()),
    available: () => 0,
    close: async () => {
      await iterator.return?.();
    },
  };
}

function chunkOf({ done, value }: { done?: boolean; value?: unknown }): Uint8Array | undefined {
  if (done) return undefined;
  if (value instanceof Uint8Array) return value;
  throw new OrreryError("INVALID_ARGUMENT", "The source gives something other than bytes. Set no encoding on it.");
}
