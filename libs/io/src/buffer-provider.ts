import { HEADER_SIZE, MAX_HEADER_VALUE, PooledBuffer } from "./pooled-buffer.js";
import { requireInteger } from "./require-integer.js";

export interface BufferProviderOptions {
  /** The largest payload of a buffer: at most 65,535, which is the default. */
  capacity?: number;
  /** How many released buffers are kept for reuse. */
  maxIdle?: number;
}

/** Hands out buffers of one capacity, and reuses the memory of those that were released. */
export class BufferProvider {
  readonly capacity: number;
  readonly #maxIdle: number;
  readonly #idle: Buffer[] = [];
  #inUse = 0;

  constructor({ capacity = MAX_HEADER_VALUE, maxIdle = 64 }: BufferProviderOptions = {}) {
    requireInteger("A buffer's capacity", capacity, 1, MAX_HEADER_VALUE);
    this.capacity = capacity;
    this.#maxIdle = maxIdle;
  }

  /** How many buffers have been provided and not yet released. */
  get inUse(): number {
    return this.#inUse;
  }

  /** An empty buffer for a channel. */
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
