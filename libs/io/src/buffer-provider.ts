import { HEADER_SIZE, MAX_HEADER_VALUE, PooledBuffer } from "./pooled-buffer.js";
import { requireInteger } from "./require-integer.js";

/** The options of a {@link BufferProvider}. */
export interface BufferProviderOptions {
  /** The largest payload of a buffer, in bytes. The default is 65,535, which is also the maximum. */
  capacity?: number;
  /** The number of released buffers whose memory is kept for reuse. The default is 64. */
  maxIdle?: number;
}

/**
 * A pool that hands out buffers of one capacity, and reuses the memory of released buffers.
 *
 * @example
 * ```ts
 * const provider = new BufferProvider({ capacity: 4096 });
 * const buffer = provider.provide(1).put(new Uint8Array([1, 2, 3]));
 * console.log(buffer.length); // 3
 * buffer.release();
 * ```
 */
export class BufferProvider {
  /** The largest payload of each buffer, in bytes. */
  readonly capacity: number;
  readonly #maxIdle: number;
  readonly #idle: Buffer[] = [];
  #inUse = 0;

  /**
   * Creates an empty pool.
   *
   * @throws {@link OrreryError} `INVALID_ARGUMENT` if the capacity is not a whole number from 1 to 65,535.
   */
  constructor({ capacity = MAX_HEADER_VALUE, maxIdle = 64 }: BufferProviderOptions = {}) {
    requireInteger("A buffer's capacity", capacity, 1, MAX_HEADER_VALUE);
    this.capacity = capacity;
    this.#maxIdle = maxIdle;
  }

  /** The number of buffers that have been provided and not yet released. */
  get inUse(): number {
    return this.#inUse;
  }

  /**
   * Returns an empty buffer for a channel. Release the buffer when you no longer need it.
   *
   * @throws {@link OrreryError} `INVALID_ARGUMENT` if the channel id is not a whole number from 0 to 65,535.
   */
  provide(channel: number): PooledBuffer {
    requireInteger("A channel id", channel, 0, MAX_HEADER_VALUE);
    this.#inUse++;
    const memory = this.#idle.pop() ?? Buffer.allocUnsafeSlow(HEADER_SIZE + this.capacity);
    return new PooledBuffer(memory, channel, this.#recycle);
  }

  readonly #recycle = (memory: Buffer): void => {
    this.#inUse--;
    if (this.#idle.length < this.#maxIdle) this.#idle.push(memory);
  };
}
