import { BinaryWriter } from "./wire.js";

export interface Encoder<Message> {
  encode(message: Message, writer: BinaryWriter): BinaryWriter;
}

/**
 * The largest buffer that is kept for reuse. It is enough for the pieces in which large commits, events and loads
 * travel.
 */
const KEPT_BYTES = 2 * 1024 * 1024;

let idle: BinaryWriter | undefined;

/**
 * Encodes a message with a reused writer. A new writer grows its buffer in several steps, which costs more than the
 * encoding.
 */
export function encode<Message>(type: Encoder<Message>, message: Message): Uint8Array {
  const writer = idle ?? new BinaryWriter();
  idle = undefined;
  const bytes = type.encode(message, writer).finish();
  if (bytes.length <= KEPT_BYTES) idle = writer;
  return bytes;
}
