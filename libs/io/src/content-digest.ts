import { createHash, type Hash } from "node:crypto";
import { TextDecoder } from "node:util";
import { OrreryError, type pb } from "@orrery/protocol";

/**
 * The number of bytes of a large object that travel in one message and are stored in one row. A piece fits in a NATS
 * message.
 */
export const CONTENT_PIECE_BYTES = 512 * 1024;

/** Computes a large object's id and size from its bytes, and rejects text that is not UTF-8. */
export class ContentDigest {
  readonly #hash: Hash;
  readonly #decoder: TextDecoder | undefined;
  #size = 0;

  constructor(text: boolean) {
    this.#hash = createHash("sha256").update(text ? "text\0" : "binary\0");
    this.#decoder = text ? new TextDecoder("utf-8", { fatal: true }) : undefined;
  }

  /** The number of bytes that have been added so far. */
  get size(): number {
    return this.#size;
  }

  update(bytes: Uint8Array): this {
    this.#checkText(bytes);
    this.#hash.update(bytes);
    this.#size += bytes.length;
    return this;
  }

  finish(): pb.LargeObject {
    this.#checkText(undefined);
    return { id: this.#hash.digest("hex"), size: this.#size, text: this.#decoder !== undefined };
  }

  #checkText(more: Uint8Array | undefined): void {
    try {
      this.#decoder?.decode(more, { stream: more !== undefined });
    } catch (cause) {
      throw new OrreryError("INVALID_ARGUMENT", "The text is not UTF-8. Convert it, or store it as binary.", { cause });
    }
  }
}

/** Regroups a stream into pieces of `CONTENT_PIECE_BYTES`. The last piece is shorter, and may be empty. */
export async function* contentPieces(source: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array, void> {
  let parts: Uint8Array[] = [];
  let room = CONTENT_PIECE_BYTES;
  for await (let bytes of source) {
    while (bytes.length >= room) {
      const last = bytes.subarray(0, room);
      yield parts.length === 0 ? last : Buffer.concat([...parts, last]);
      bytes = bytes.subarray(room);
      parts = [];
      room = CONTENT_PIECE_BYTES;
    }
    if (bytes.length > 0) parts.push(bytes);
    room -= bytes.length;
  }
  yield Buffer.concat(parts);
}
