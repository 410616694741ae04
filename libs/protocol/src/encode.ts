import { BinaryWriter } from "@bufbuild/protobuf/wire";

export interface Encoder<Message> {
  encode(message: Message, writer: BinaryWriter): BinaryWriter;
}

const KEPT_BYTES = 64 * 1024;

let idle: BinaryWriter | undefined;

/** A new writer grows its buffer in several steps, which costs more than a small message does. So one is kept. */
export function encode<Message>(type: Encoder<Message>, message: Message): Uint8Array {
  const writer = idle ?? new BinaryWriter();
  idle = undefined;
  const bytes = type.encode(message, writer).finish();
  if (bytes.length <= KEPT_BYTES) idle = writer;
  return bytes;
}
