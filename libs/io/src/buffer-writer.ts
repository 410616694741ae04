import type { Writable } from "node:stream";
import { OrreryError } from "@orrery/protocol";
import type { PooledBuffer } from "./pooled-buffer.js";

/** Queues buffers and gives out their bytes in pieces as large as the destination has room for. It never waits. */
export class BufferWriter {
  readonly #queue: PooledBuffer[] = [];
  /** How much of the first buffer has been taken. */
  #offset = 0;
  #pending = 0;

  /** How many bytes wait to be taken. */
  get pending(): number {
    return this.#pending;
  }

  /** How many buffers hold them. */
  get buffers(): number {
    return this.#queue.length;
  }

  /** Takes the buffer over, and releases it when its last byte has been taken. */
  write(buffer: PooledBuffer): void {
    this.#pending += buffer.bytes.length;
    this.#queue.push(buffer);
  }

  /** The next bytes, as a copy that the destination may keep. */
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

/** Writes a buffer to a socket, a file or any other stream, and releases it. Resolves when the stream has taken it. */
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
