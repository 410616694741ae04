/**
 * Detects from its tags alone whether an encoded ObjectChange uses a name. Most changes do not, and so are never
 * decoded.
 */
import { BinaryReader, WireType } from "@bufbuild/protobuf/wire";

/**
 * Maps a message's field numbers to "name", or to the shape of a nested message that may hold a name. The numbers are
 * those of object.proto.
 */
interface Shape {
  [field: number]: Shape | "name";
}

const VALUE: Shape = { 12: "name" };
VALUE[11] = { 2: VALUE, 3: "name" };
const DELTA: Shape = { 2: VALUE, 3: VALUE, 4: { 3: VALUE }, 7: "name" };
const CHANGE: Shape = { 5: DELTA, 6: "name" };

/** Throws if the bytes are not protobuf. */
export function usesNames(change: Uint8Array): boolean {
  return scan(new BinaryReader(change), change.length, CHANGE);
}

function scan(reader: BinaryReader, end: number, shape: Shape): boolean {
  while (reader.pos < end) {
    const tag = reader.uint32();
    const field = tag >>> 3;
    const wireType = (tag & 7) as WireType;
    const inner = wireType === WireType.LengthDelimited ? shape[field] : undefined;
    if (inner === "name") return true;
    if (wireType === WireType.LengthDelimited) {
      const after = reader.uint32() + reader.pos;
      if (after > end) throw new RangeError("a field is cut off");
      if (inner && scan(reader, after, inner)) return true;
      reader.pos = after;
    } else if (wireType === WireType.Varint) reader.bool();
    else reader.skip(wireType, field);
  }
  return false;
}
