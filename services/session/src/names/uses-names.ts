/** Tells whether an encoded ObjectChange has a name in it, from its tags alone: most have none, and are never decoded. */
import { BinaryReader, WireType } from "@bufbuild/protobuf/wire";

/** By field number: a name, or a message that may have one. The numbers are those of object.proto. */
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
    const [field, wireType] = reader.tag();
    const inner = wireType === WireType.LengthDelimited ? shape[field] : undefined;
    if (inner === "name") return true;
    if (!inner) reader.skip(wireType, field);
    else if (scan(reader, reader.uint32() + reader.pos, inner)) return true;
  }
  return false;
}
