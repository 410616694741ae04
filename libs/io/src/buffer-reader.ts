import { OrreryError } from "@orrery/protocol";
import type { BufferProvider } from "./buffer-provider.js";
import { HEADER_SIZE, type PooledBuffer } from "./pooled-buffer.js";

/**
 * Reassembles buffers from bytes that arrive in pieces of any size. The reader is synchronous: it takes the bytes that
 * it is given and never waits. To read from a stream, use {@link readBuffers}.
 */
export class BufferReader {
  readonly #provider: BufferProvider;
  readonly #header = Buffer.allocUnsafe(HEADER_SIZE);
  #headerLength = 0;
  #partial: PooledBuffer | undefined;

  /** Creates a reader that takes its buffers from `provider`. */
  constructor(provider: BufferProvider) {
    this.#provider = provider;
  }

  /**
   * Consumes the next bytes, and yields each buffer that they complete. The caller must release these buffers.
   *
   * @throws {@link OrreryError} `LIMIT_EXCEEDED` if a buffer's header announces more bytes than the provider's
   *   capacity.
   */
  *read(bytes: Uint8Array): Generator<PooledBuffer, void> {
    let offset = 0;
    while (offset < bytes.length) {
      const headerPart = bytes.subarray(offset, offset + HEADER_SIZE - this.#headerLength);
      this.#header.set(headerPart, this.#headerLength);
      this.#headerLength += headerPart.length;
      offset += headerPart.length;
      if (this.#headerLength < HEADER_SIZE) return;

      const length = this.#announcedLength();
      this.#partial ??= this.#provider.provide(this.#header.readUInt16BE(0));
      const buffer = this.#partial;
      const payloadPart = bytes.subarray(offset, offset + length - buffer.length);
      buffer.put(payloadPart);
      offset += payloadPart.length;
      if (buffer.length < length) return;

      this.#partial = undefined;
      this.#headerLength = 0;
      yield buffer;
    }
  }

  /** Whether the bytes read so far end in the middle of a buffer. */
  get incomplete(): boolean {
    return this.#headerLength > 0;
  }

  /** Releases an incomplete buffer, so that the next byte starts a new one. */
  discard(): void {
    this.#partial?.release();
    this.#partial = undefined;
    this.#headerLength = 0;
  }

  #announcedLength(): number {
    const length = this.#header.readUInt16BE(2);
    if (length <= this.#provider.capacity) return length;
    throw new OrreryError(
      "LIMIT_EXCEEDED",
      `A buffer announces ${length} bytes, beyond the capacity of ${this.#provider.capacity}. ` +
        "Either the bytes are damaged or the writer's buffers are larger.",
    );
  }
}

/**
 * Yields the buffers in a socket, a file or any other byte stream. The caller must release each buffer.
 *
 * @throws {@link OrreryError} `UNAVAILABLE` if the stream ends in the middle of a buffer, or `LIMIT_EXCEEDED` if a
 *   buffer is larger than the provider's capacity.
 * @example
 * ```ts
 * for await (const buffer of readBuffers(socket, provider)) {
 *   console.log(buffer.channel, buffer.length);
 *   buffer.release();
 * }
 * ```
 */
export async function* readBuffers(
  source: AsyncIterable<Uint8Array>,
  provider: BufferProvider,
): AsyncGenerator<PooledBuffer, void> {
  const reader = new BufferReader(provider);
  try {
    for await (const bytes of source) yield* reader.read(bytes);
    if (reader.incomplete) {
      throw new OrreryError("UNAVAILABLE", "The bytes end in the middle of a buffer. Repeat the transfer.");
    }
  } finally {
    reader.discard();
  }
}
