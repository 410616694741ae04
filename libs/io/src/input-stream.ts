import { feedOf, fileFeed, type ByteSource, type Feed } from "./feed.js";
import { Lookahead } from "./lookahead.js";
import { requireInteger } from "./require-integer.js";

/**
 * A stream of bytes that is read once from start to end. {@link mark} and {@link reset} let you look ahead. All other
 * ways of reading are built on {@link readChunk}.
 *
 * @example
 * ```ts
 * await using stream = InputStream.fromFile("cover.png");
 * stream.mark(8);
 * const signature = await stream.readBytes(8);
 * stream.reset();
 * for await (const chunk of stream) console.log(chunk.length);
 * ```
 */
export abstract class InputStream implements AsyncIterable<Uint8Array>, AsyncDisposable {
  /**
   * Wraps bytes, a Node.js stream, a web stream or any other async iterable of bytes. An `InputStream` is returned
   * unchanged.
   *
   * @throws {@link OrreryError} `INVALID_ARGUMENT` if the source is none of these.
   */
  static from(source: ByteSource): InputStream {
    return source instanceof InputStream ? source : new SourceInputStream(source, feedOf(source));
  }

  /**
   * Opens a file as a stream. If the file cannot be opened, the first read fails: with `NOT_FOUND` if the file does not
   * exist, and otherwise with `INVALID_FILE`.
   */
  static fromFile(path: string): InputStream {
    return new SourceInputStream(path, fileFeed(path));
  }

  /** The source that this stream wraps. For a file, it is the path. */
  abstract get source(): ByteSource | string;

  /**
   * Reads between one and `maxLength` bytes, as soon as any are available. Returns undefined at the end of the stream.
   * Do not change the returned bytes.
   *
   * @throws {@link OrreryError} `CLOSED` if the stream has been closed.
   */
  abstract readChunk(maxLength?: number): Promise<Uint8Array | undefined>;

  /** Returns the number of bytes that can be read without waiting for the source. */
  abstract available(): number;

  /**
   * Remembers the current position for {@link reset}. The mark is dropped once more than `limit` bytes have been read
   * after it. The limit may be `Infinity`.
   */
  abstract mark(limit: number): void;

  /**
   * Returns to the marked position. The mark stays set.
   *
   * @throws {@link OrreryError} `FAILED_PRECONDITION` if there is no mark, or the stream was read beyond the mark's
   *   limit.
   */
  abstract reset(): void;

  /** Closes the stream and its source. Closing a closed stream has no effect. */
  abstract close(): Promise<void>;

  /** Reads one byte. Returns -1 at the end of the stream. */
  read(): Promise<number>;
  /**
   * Reads up to `length` bytes into `target` at `offset`, as soon as any are available. Returns the number of bytes
   * read, or -1 at the end of the stream.
   *
   * @throws {@link OrreryError} `INVALID_ARGUMENT` if the range does not fit in `target`.
   */
  read(target: Uint8Array, offset?: number, length?: number): Promise<number>;
  async read(target?: Uint8Array, offset = 0, length?: number): Promise<number> {
    if (!target) return (await this.readChunk(1))?.[0] ?? -1;
    requireInteger("The offset", offset, 0, target.length);
    length ??= target.length - offset;
    requireInteger("The length", length, 0, target.length - offset);
    if (length === 0) return 0;
    const chunk = await this.readChunk(length);
    if (!chunk) return -1;
    target.set(chunk, offset);
    return chunk.length;
  }

  /** Reads `count` bytes, or fewer if the stream ends first. Without a count, it reads all remaining bytes. */
  async readBytes(count = Number.MAX_SAFE_INTEGER): Promise<Uint8Array> {
    const chunks: Uint8Array[] = [];
    await this.#advance(count, (chunk) => chunks.push(chunk));
    return Buffer.concat(chunks);
  }

  /** Skips `count` bytes, or fewer if the stream ends first. Returns the number of bytes skipped. */
  skip(count: number): Promise<number> {
    return this.#advance(count, () => undefined);
  }

  /** Yields the remaining chunks. Leaving the loop early leaves the stream open. */
  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array, void> {
    for (let chunk = await this.readChunk(); chunk; chunk = await this.readChunk()) yield chunk;
  }

  /** Closes the stream at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #advance(count: number, onChunk: (chunk: Uint8Array) => void): Promise<number> {
    requireInteger("The count", count, 0);
    let passed = 0;
    while (passed < count) {
      const chunk = await this.readChunk(count - passed);
      if (!chunk) break;
      onChunk(chunk);
      passed += chunk.length;
    }
    return passed;
  }
}

class SourceInputStream extends InputStream {
  readonly source: ByteSource | string;
  readonly #lookahead: Lookahead;

  constructor(source: ByteSource | string, feed: Feed) {
    super();
    this.source = source;
    this.#lookahead = new Lookahead(feed);
  }

  async readChunk(maxLength = Number.MAX_SAFE_INTEGER): Promise<Uint8Array | undefined> {
    requireInteger("The length", maxLength, 1);
    return this.#lookahead.take(maxLength);
  }

  available(): number {
    return this.#lookahead.available();
  }

  mark(limit: number): void {
    if (limit !== Infinity) requireInteger("A mark's limit", limit, 0);
    this.#lookahead.mark(limit);
  }

  reset(): void {
    this.#lookahead.reset();
  }

  close(): Promise<void> {
    return this.#lookahead.close();
  }
}
