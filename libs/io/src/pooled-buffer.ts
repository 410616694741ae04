import { OrreryError } from "@orrery/protocol";

export const HEADER_SIZE = 4;
/** The largest channel id and the largest payload length. Each takes two bytes of the header. */
export const MAX_HEADER_VALUE = 0xffff;

/**
 * The unit of bulk transport. Its bytes are a header, which holds the channel id and the payload's length as big-endian
 * 16-bit numbers, followed by the payload. Get one from {@link BufferProvider.provide}.
 *
 * After {@link release}, every member throws `CLOSED`, even if the pool has already reused the memory.
 */
export class PooledBuffer {
  #memory: Buffer | undefined;
  readonly #recycle: (memory: Buffer) => void;

  /** @internal Buffers are made by `BufferProvider.provide`. */
  constructor(memory: Buffer, channel: number, recycle: (memory: Buffer) => void) {
    this.#memory = memory;
    this.#recycle = recycle;
    memory.writeUInt16BE(channel, 0);
    memory.writeUInt16BE(0, 2);
  }

  /** The id of the channel that this buffer belongs to. */
  get channel(): number {
    return this.#held().readUInt16BE(0);
  }

  /** The length of the payload, in bytes. */
  get length(): number {
    return this.#held().readUInt16BE(2);
  }

  /** The number of bytes that still fit in the payload. */
  get remaining(): number {
    return this.#held().length - HEADER_SIZE - this.length;
  }

  /** The payload. It is a view of pooled memory, and is valid only until the buffer is released. */
  get payload(): Buffer {
    return this.#held().subarray(HEADER_SIZE, HEADER_SIZE + this.length);
  }

  /** The header and the payload, as they are sent. This view is valid only until the buffer is released. */
  get bytes(): Buffer {
    return this.#held().subarray(0, HEADER_SIZE + this.length);
  }

  /**
   * Appends bytes to the payload, and returns this buffer.
   *
   * @throws {@link OrreryError} `LIMIT_EXCEEDED` if there are more bytes than {@link remaining}.
   */
  put(bytes: Uint8Array): this {
    if (bytes.length > this.remaining) {
      throw new OrreryError(
        "LIMIT_EXCEEDED",
        `${bytes.length} bytes do not fit a buffer with room for ${this.remaining}. Split them over several buffers.`,
      );
    }
    const memory = this.#held();
    memory.set(bytes, HEADER_SIZE + this.length);
    memory.writeUInt16BE(this.length + bytes.length, 2);
    return this;
  }

  /**
   * Returns the buffer's memory to its pool.
   *
   * @throws {@link OrreryError} `CLOSED` if the buffer has already been released.
   */
  release(): void {
    const memory = this.#held();
    this.#memory = undefined;
    this.#recycle(memory);
  }

  #held(): Buffer {
    if (this.#memory) return this.#memory;
    throw new OrreryError("CLOSED", "The buffer has been released. Get another from its provider.");
  }
}
