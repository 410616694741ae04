/**
 * The reader and the writer of the generated code. They are the library's, with shortcuts for what nearly every message
 * has: a position or a time, and a UUID. The library takes the first through a BigInt, and the second through Node's
 * native text codec. For a small message, that costs more than all its other fields.
 */
import * as library from "@bufbuild/protobuf/wire";

/** Up to this length, a JavaScript loop is faster than a call of the native text codec. */
const SHORT_TEXT = 48;
/** Seven bytes of a varint are 49 bits, which a number holds exactly. */
const EXACT_BYTES = 7;
const MORE = 0x80;

export class BinaryReader extends library.BinaryReader {
  constructor(readonly source: Uint8Array) {
    super(source);
  }

  /** Reads a uint64 as a number. Throws if a number cannot hold it exactly. */
  safeUint64(): number {
    const end = Math.min(this.len, this.pos + EXACT_BYTES);
    let value = 0;
    for (let at = this.pos, scale = 1; at < end; at++, scale *= MORE) {
      const byte = this.source[at] as number;
      value += (byte % MORE) * scale;
      if (byte >= MORE) continue;
      this.pos = at + 1;
      return value;
    }
    const large = Number(this.uint64());
    if (Number.isSafeInteger(large)) return large;
    throw new Error("Value is larger than Number.MAX_SAFE_INTEGER");
  }

  override string(strict?: boolean): string {
    const { source } = this;
    const start = this.pos + 1;
    const length = source[this.pos] ?? Infinity;
    if (length > SHORT_TEXT || start + length > this.len) return super.string(strict);
    const codes = new Array<number>(length);
    for (let index = 0; index < length; index++) {
      const byte = source[start + index] as number;
      if (byte >= MORE) return super.string(strict);
      codes[index] = byte;
    }
    this.pos = start + length;
    return String.fromCharCode.apply(null, codes);
  }
}

const scratch = new Uint8Array(SHORT_TEXT + 1);
/** The first bytes of `scratch`, by their number. */
const prefixes = Array.from({ length: scratch.length + 1 }, (_, length) => scratch.subarray(0, length));

export class BinaryWriter extends library.BinaryWriter {
  override uint64(value: string | number | bigint): this {
    if (typeof value !== "number" || !Number.isSafeInteger(value) || value < 0) return super.uint64(value);
    let length = 0;
    let left = value;
    for (; left >= MORE; left = Math.floor(left / MORE)) scratch[length++] = (left % MORE) + MORE;
    scratch[length] = left;
    return this.raw(prefixes[length + 1] as Uint8Array);
  }

  override string(value: string): this {
    if (typeof value !== "string" || value.length > SHORT_TEXT) return super.string(value);
    scratch[0] = value.length;
    for (let index = 0; index < value.length; index++) {
      const code = value.charCodeAt(index);
      if (code >= MORE) return super.string(value);
      scratch[index + 1] = code;
    }
    return this.raw(prefixes[value.length + 1] as Uint8Array);
  }
}
