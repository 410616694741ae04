/**
 * The stored form of a snapshot or a change, which does not repeat the id that its row has.
 *
 * The encoded message begins with that id, and this field is left out. The ids of the objects that were created together
 * with it begin with the same characters. Each run of bytes that repeats the beginning of the id is therefore replaced
 * by `MARK` and the run's length. `MARK` itself is written as `MARK` and 0.
 */

/** No UTF-8 text has this byte. */
const MARK = 0xfe;
const SHORTEST_RUN = 3;
/** The tag of the field `id` in both `Revision` and `ObjectChange`. An id is at most 64 ASCII characters long. */
const ID_TAG = 0x0a;
const ID_START = 2;
const SLAB_BYTES = 16 * 1024;

let slab = new Uint8Array(0);
let used = 0;

export function pack(bytes: Uint8Array, id: string): Uint8Array {
  if (bytes[0] !== ID_TAG || bytes[1] !== id.length) throw new Error(`The bytes of ${id} do not begin with its id.`);
  const first = bytes[ID_START];
  const packed = Buffer.allocUnsafe(bytes.length + countMarks(bytes));
  let length = 0;
  for (let at = ID_START + id.length; at < bytes.length;) {
    const byte = bytes[at] as number;
    let run = 0;
    if (byte === first) while (run < id.length && bytes[at + run] === bytes[ID_START + run]) run++;
    if (run >= SHORTEST_RUN) {
      packed[length++] = MARK;
      packed[length++] = run;
      at += run;
    } else {
      packed[length++] = byte;
      if (byte === MARK) packed[length++] = 0;
      at++;
    }
  }
  return packed.subarray(0, length);
}

export function unpack(packed: Uint8Array, id: string): Uint8Array {
  const longest = ID_START + id.length + Math.ceil(packed.length / 2) * Math.max(id.length, 2);
  // A large object gets a buffer of its exact size. A small one is written to the slab, and need not be measured first.
  if (longest > SLAB_BYTES / 4) {
    const bytes = new Uint8Array(ID_START + id.length + unpackedLength(packed));
    unpackInto(bytes, 0, packed, id);
    return bytes;
  }
  if (used + longest > slab.length) {
    slab = new Uint8Array(SLAB_BYTES);
    used = 0;
  }
  const start = used;
  used = unpackInto(slab, start, packed, id);
  return slab.subarray(start, used);
}

/** Returns the offset after the last byte that it wrote. */
function unpackInto(bytes: Uint8Array, start: number, packed: Uint8Array, id: string): number {
  const idStart = start + ID_START;
  let end = start;
  bytes[end++] = ID_TAG;
  bytes[end++] = id.length;
  for (let index = 0; index < id.length; index++) bytes[end++] = id.charCodeAt(index);
  for (let at = 0; at < packed.length; at++) {
    const byte = packed[at] as number;
    const run = byte === MARK ? (packed[++at] as number) : 0;
    if (run === 0) bytes[end++] = byte;
    for (let index = 0; index < run; index++) bytes[end++] = bytes[idStart + index] as number;
  }
  return end;
}

function countMarks(bytes: Uint8Array): number {
  let marks = 0;
  for (let at = 0; at < bytes.length; at++) if (bytes[at] === MARK) marks++;
  return marks;
}

function unpackedLength(packed: Uint8Array): number {
  let length = 0;
  for (let at = 0; at < packed.length; at++) length += (packed[at] === MARK && packed[++at]) || 1;
  return length;
}
