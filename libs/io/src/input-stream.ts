import { feedOf, fileFeed, type ByteSource, type Feed } from "./feed.js";
import { Lookahead } from "./lookahead.js";
import { requireInteger } from "./require-integer.js";

/** Bytes to be read once, from the front, with a way to look ahead. Every kind of read is built on `readChunk`. */
export abstract class InputStream implements AsyncIterable<Uint8Array>, AsyncDisposable {
  /** Wraps bytes, a Node stream, a web stream or any other async iterable of bytes. */
  static from(source: ByteSource): InputStream {
    return source instanceof InputStream ? source : new SourceInputStream(source, feedOf(source));
  }

  /** A file that cannot be opened fails the first read. */
  static fromFile(path: string): InputStream {
    return new SourceInputStream(path, fileFeed(path));
  }

  /** What is wrapped. For a file it is the path. */
  abstract get source(): ByteSource | string;

  /** From one to `maxLength` bytes, as soon as there are any, or undefined at the end. They must not be changed. */
  abstract readChunk(maxLength?: number): Promise<Uint8Array | undefined>;

  /** How many bytes can be read without waiting for the source. */
  abstract available(): number;

  /** Remembers this place, until more than `limit` bytes have been read from it. */
  abstract mark(limit: number): void;

  /** Goes back to the mark, which stays set. */
  abstract reset(): void;

  /** Closes the source too. */
  abstract close(): Promise<void>;

  /** The next byte, or -1 at the end. */
  read(): Promise<number>;
  /** Reads what there is into a range of `target`. Gives the count, or -1 at the end. */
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

  /** The next `count` bytes, fewer only at the end. Without a count, all that are left. */
  async readBytes(count = Number.MAX_SAFE_INTEGER): Promise<Uint8Array> {
    const chunks: Uint8Array[] = [];
    await this.#advance(count, (chunk) => chunks.push(chunk));
    return Buffer.concat(chunks);
  }

  /** Gives how many bytes were skipped, which is fewer than `count` only at the end. */
  skip(count: number): Promise<number> {
    return this.#advance(count, () => undefined);
  }

  /** The remaining chunks. Leaving the loop leaves the stream open. */
  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array, void> {
    for (let chunk = await this.readChunk(); chunk; chunk = await this.readChunk()) yield chunk;
  }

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
