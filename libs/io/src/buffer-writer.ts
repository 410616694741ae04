import type { Writable } from "node:stream";
import { OrreryError } from "@orrery/protocol";
import type { PooledBuffer } from "./pooled-buffer.js";

/**
 * Queues buffers, and returns their bytes in pieces of whatever size the destination has room for. The writer is
 * synchronous and never waits. To write to a stream, use {@link writeBuffer}.
 */
export class BufferWriter {
  readonly #queue: PooledBuffer[] = [];
  /** The number of bytes that have been taken from the first buffer. */
  #offset = 0;
  #pending = 0;

  /** The number of queued bytes that have not been taken yet. */
  get pending(): number {
    return this.#pending;
  }

  /** The number of buffers in the queue. */
  get buffers(): number {
    return this.#queue.length;
  }

  /** Adds a buffer to the queue. The writer then owns the buffer, and releases it when its last byte has been taken. */
  write(buffer: PooledBuffer): void {
    this.#pending += buffer.bytes.length;
    this.#queue.push(buffer);
  }

  /** Removes up to `maxLength` bytes from the queue. The result is a copy, so the destination may keep it. */
  take(maxLength = Infinity): Uint8Array {
    const piece = Buffer.allocUnsafe(Math.min(maxLength, this.#pending));
    let filled = 0;
    let finished = 0;
    for (const buffer of this.#queue) {
      const { bytes } = buffer;
      const copied = bytes.copy(piece, filled, this.#offset);
      filled += copied;
      this.#offset += copied;
      if (this.#offset < bytes.length) break;
      buffer.release();
      this.#offset = 0;
      finished++;
    }
    this.#queue.splice(0, finished);
    this.#pending -= filled;
    return piece;
  }
}

/**
 * Writes a buffer to a socket, a file or any other stream, and releases the buffer. The promise resolves when the
 * stream has accepted the bytes.
 *
 * @throws {@link OrreryError} `UNAVAILABLE` if the stream reports an error.
 */
export async function writeBuffer(destination: Writable, buffer: PooledBuffer): Promise<void> {
  // A stream may hold on to a chunk after its callback, as a PassThrough does, so it cannot be given pooled memory.
  const bytes = Buffer.from(buffer.bytes);
  buffer.release();
  await new Promise<void>((resolve, reject) => {
    destination.write(bytes, (cause) => {
      if (cause) reject(new OrreryError("UNAVAILABLE", `A buffer cannot be written: ${cause.message}.`, { cause }));
      else resolve();
    });
  });
}
