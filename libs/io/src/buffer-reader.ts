import { OrreryError } from "@orrery/protocol";
import type { BufferProvider } from "./buffer-provider.js";
import { HEADER_SIZE, type PooledBuffer } from "./pooled-buffer.js";

/** Puts buffers together from bytes that arrive in pieces of any size. It takes what there is and never waits. */
export class BufferReader {
  readonly #provider: BufferProvider;
  readonly #header = Buffer.allocUnsafe(HEADER_SIZE);
  #headerLength = 0;
  #partial: PooledBuffer | undefined;

  constructor(provider: BufferProvider) {
    this.#provider = provider;
  }

  /** Yields each buffer that these bytes complete. The caller releases it. */
  *read(bytes: Uint8Array): Generator<PooledBuffer, void> {
    let offset = 0;
    while (offset < bytes.length) {
      const headerPart = bytes.subarray(offset, offset + HEADER_SIZE - this.#headerLength);
      this.#header.set(headerPart, this.#headerLength);
      this.#headerLength += headerPart.length;
      offset += headerPart.length;
      if (this.#headerLength < HEADER_SIZE) return;

      const length = this.#announcedLength();
      const buffer = (this.#partial ??= this.#provider.provide(this.#header.readUInt16BE(0)));
      const payloadPart = bytes.subarray(offset, offset + length - buffer.length);
      buffer.put(payloadPart);
      offset += payloadPart.length;
      if (buffer.length < length) return;

      this.#partial = undefined;
      this.#headerLength = 0;
      yield buffer;
    }
  }

  /** Whether the bytes so far end inside a buffer. */
  get incomplete(): boolean {
    return this.#headerLength > 0;
  }

  /** Gives up an incomplete buffer. */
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

/** The buffers in a socket, a file or any other byte stream. The caller releases each. */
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
