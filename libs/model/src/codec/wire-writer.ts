/**
 * Writes protobuf messages one after another into a shared slab, so that a small message needs no buffer of its own.
 * One byte is reserved for the length of a nested message. The length is filled in at the end, and the content is
 * shifted if it needs more bytes.
 */
const SLAB_BYTES = 32 * 1024;
/** Up to this length, a JavaScript loop is faster than V8's call into the native string encoder of Node.js. */
const SHORT_TEXT = 40;

class WireWriter {
  private slab = Buffer.allocUnsafeSlow(SLAB_BYTES);
  /**
   * The offset at which the current message begins. Callers hold positions relative to it, because the message may
   * move.
   */
  private start = 0;
  private at = 0;

  /** Starts a message, and drops whatever a failed message left behind. */
  begin(): this {
    this.at = this.start;
    return this;
  }

  finish(): Uint8Array {
    const { slab, start, at } = this;
    this.start = at;
    // A slab that grew for one large message is not reused, so that it is freed with that message.
    if (slab.length > SLAB_BYTES) {
      this.slab = Buffer.allocUnsafeSlow(SLAB_BYTES);
      this.start = 0;
      this.at = 0;
    }
    return slab.subarray(start, at);
  }

  uint32(value: number): this {
    this.reserve(5);
    const { slab } = this;
    let { at } = this;
    for (; value > 127; value >>>= 7) slab[at++] = (value & 127) | 128;
    slab[at] = value;
    this.at = at + 1;
    return this;
  }

  uint64(value: bigint): this {
    this.reserve(10);
    for (; value > 127n; value >>= 7n) this.slab[this.at++] = Number(value & 127n) | 128;
    this.slab[this.at++] = Number(value);
    return this;
  }

  /** Writes a sint32. For values that fit in 32 bits, the bytes are the same as those of a sint64. */
  sint32(value: number): this {
    return this.uint32(((value << 1) ^ (value >> 31)) >>> 0);
  }

  sint64(value: bigint): this {
    return this.uint64((value << 1n) ^ (value >> 63n));
  }

  bool(value: boolean): this {
    return this.uint32(value ? 1 : 0);
  }

  double(value: number): this {
    this.reserve(8);
    this.at = this.slab.writeDoubleLE(value, this.at);
    return this;
  }

  bytes(value: Uint8Array): this {
    this.uint32(value.length).reserve(value.length);
    this.slab.set(value, this.at);
    this.at += value.length;
    return this;
  }

  /** Copies a part of encoded bytes. */
  raw(bytes: Uint8Array, start: number, end: number): this {
    this.reserve(end - start);
    this.slab.set(bytes.subarray(start, end), this.at);
    this.at += end - start;
    return this;
  }

  string(value: string): this {
    if (value.length <= SHORT_TEXT && this.ascii(value)) return this;
    const length = Buffer.byteLength(value);
    this.uint32(length).reserve(length);
    this.at += this.slab.write(value, this.at, length);
    return this;
  }

  /** Begins a nested message, and returns the position to pass to `close`. */
  open(tag: number): number {
    this.uint32(tag).reserve(1);
    return ++this.at - this.start;
  }

  close(opened: number): this {
    const length = this.at - this.start - opened;
    if (length < 128) {
      this.slab[this.start + opened - 1] = length;
      return this;
    }
    const extra = Math.floor((31 - Math.clz32(length)) / 7);
    this.reserve(extra + 5);
    const content = this.start + opened;
    const end = this.at;
    this.slab.copyWithin(content + extra, content, end);
    this.at = content - 1;
    this.uint32(length);
    this.at = end + extra;
    return this;
  }

  /** Writes an ASCII string. Returns false, and writes nothing, if the string has other characters. */
  private ascii(value: string): boolean {
    this.reserve(value.length + 1);
    const { slab, at } = this;
    for (let index = 0; index < value.length; index++) {
      const code = value.charCodeAt(index);
      if (code > 127) return false;
      slab[at + 1 + index] = code;
    }
    slab[at] = value.length;
    this.at = at + 1 + value.length;
    return true;
  }

  private reserve(bytes: number): void {
    if (this.at + bytes <= this.slab.length) return;
    const written = this.slab.subarray(this.start, this.at);
    this.slab = Buffer.allocUnsafeSlow(Math.max(SLAB_BYTES, 2 * written.length + bytes));
    this.slab.set(written);
    this.start = 0;
    this.at = written.length;
  }
}

export type { WireWriter };

/** The writer that all encoders share. This is safe because a message is never written across an `await`. */
export const sharedWriter = new WireWriter();
