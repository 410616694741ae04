/**
 * Objects and events travel inside other messages as the bytes that they were stored as. The generated code uses this
 * file in place of their codecs. A service that only forwards them therefore never decodes them, and never drops a
 * field that it does not know.
 */
import type { BinaryReader, BinaryWriter } from "./wire.js";

export { Access, LargeObject, Value } from "./generated/orrery/v1/object.js";

const passThrough = {
  encode: (bytes: Uint8Array, writer: BinaryWriter): BinaryWriter => writer.raw(bytes),
  decode(reader: BinaryReader, length: number): Uint8Array {
    const start = reader.pos;
    reader.pos += length;
    if (reader.pos > reader.len) throw new RangeError("premature EOF");
    return reader.source.subarray(start, reader.pos);
  },
  fromPartial: (bytes: Uint8Array): Uint8Array => bytes,
};

export type Event = Uint8Array;
export type ObjectChange = Uint8Array;
export type Revision = Uint8Array;
export { passThrough as Event, passThrough as ObjectChange, passThrough as Revision };
