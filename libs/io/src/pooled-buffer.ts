import { OrreryError } from "@orrery/protocol";

export const HEADER_SIZE = 4;
/** The largest channel id and the largest payload: each has two bytes of the header. */
export const MAX_HEADER_VALUE = 0xffff;

/**
 * The unit of bulk transport: its channel and its payload's length as big-endian 16-bit numbers, then the payload.
 * The memory is pooled but this handle is not, so a stale holder is caught even when the memory is in use again.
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

  get channel(): number {
    return this.#held().readUInt16BE(0);
  }

  /** The payload's length. */
  get length(): number {
    return this.#held().readUInt16BE(2);
  }

  /** How many more bytes of payload fit. */
  get remaining(): number {
    return this.#held().length - HEADER_SIZE - this.length;
  }

  /** A view, valid until the release. */
  get payload(): Buffer {
    return this.#held().subarray(HEADER_SIZE, HEADER_SIZE + this.length);
  }

  /** Header and payload as they travel. A view, valid until the release. */
  get bytes(): Buffer {
    return this.#held().subarray(0, HEADER_SIZE + this.length);
  }

  /** Appends to the payload. */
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
