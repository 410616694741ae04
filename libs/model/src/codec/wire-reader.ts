import protobuf from "protobufjs/minimal.js";

/** Seven bytes of a varint are 49 bits, which a number holds exactly. */
const EXACT_BYTES = 7;
const MAX_VARINT_BYTES = 10;

/** A protobuf reader that detects truncated messages. It throws a RangeError for malformed bytes. */
export class WireReader extends protobuf.Reader {
  declare buf: Buffer;

  constructor(bytes: Uint8Array) {
    super(Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
  }

  /** Reads the length of a delimited field, and returns the position of its end. */
  end(): number {
    const end = this.uint32() + this.pos;
    if (end > this.len) throw new RangeError("a field is cut off");
    return end;
  }

  /** Whether the message that ends at `end` has another field. */
  before(end: number): boolean {
    if (this.pos > end) throw new RangeError("a field is longer than its message");
    return this.pos < end;
  }

  skipField(tag: number): void {
    const wireType = tag & 7;
    if (tag >>> 3 === 0 || wireType === 3 || wireType === 4 || wireType > 5) throw new RangeError(`${tag} is no tag`);
    this.skipType(wireType);
  }

  /** Moves to the value of the next field with this tag. Returns false if there is none. */
  seek(tag: number, end: number): boolean {
    while (this.before(end)) {
      const found = this.uint32();
      if (found === tag) return true;
      this.skipField(found);
    }
    return false;
  }

  /**
   * Reads a number that determines how the rest of its message is read, and that may be anywhere in the message.
   * Returns 0 if the field is absent.
   */
  lookAhead(tag: number, end: number): number {
    const start = this.pos;
    if (start < end && this.buf[start] === tag) {
      this.pos++;
      return this.uint32();
    }
    const number = this.seek(tag, end) ? this.uint32() : 0;
    this.pos = start;
    return number;
  }

  override string(): string {
    const end = this.end();
    const start = this.pos;
    this.pos = end;
    return this.buf.toString("utf8", start, end);
  }

  /** Reads a string, and returns `expected` itself if they are equal and ASCII, which saves making another. */
  stringLike(expected: string): string {
    const { buf } = this;
    const start = this.pos + 1;
    const { length } = expected;
    if (length > 127 || buf[this.pos] !== length) return this.string();
    for (let index = 0; index < length; index++) {
      const code = expected.charCodeAt(index);
      if (code > 127 || buf[start + index] !== code) return this.string();
    }
    this.pos = start + length;
    return expected;
  }

  /** Returns a copy, so that a small value does not keep a large message in memory. */
  override bytes(): Uint8Array {
    const end = this.end();
    const start = this.pos;
    this.pos = end;
    return new Uint8Array(this.buf.subarray(start, end));
  }

  /** Reads a sint64. The result is a number unless it is very large. */
  signed(): number | bigint {
    const zigzag = this.unsigned();
    if (typeof zigzag === "bigint") return (zigzag >> 1n) ^ -(zigzag & 1n);
    return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
  }

  /**
   * Reads a uint64. The result is a number unless it is very large. The library's method is exact only if it finds the
   * package `long`.
   */
  unsigned(): number | bigint {
    const start = this.pos;
    this.skip();
    const length = this.pos - start;
    if (length > MAX_VARINT_BYTES) throw new RangeError("a number is too long");
    if (length <= EXACT_BYTES) {
      let value = 0;
      for (let at = this.pos - 1; at >= start; at--) value = value * 128 + ((this.buf[at] as number) & 127);
      return value;
    }
    let value = 0n;
    for (let at = this.pos - 1; at >= start; at--) value = (value << 7n) | BigInt((this.buf[at] as number) & 127);
    return BigInt.asUintN(64, value);
  }
}
