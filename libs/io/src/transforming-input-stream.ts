import { DelegatingInputStream } from "./delegating-input-stream.js";
import { InputStream } from "./input-stream.js";

/**
 * A stream whose bytes are made from those of the stream inside. Reads, skips and marks all work on the result of
 * `transform`, which therefore sees each byte once, however the stream is read.
 */
export abstract class TransformingInputStream extends DelegatingInputStream {
  #transformed: InputStream | undefined;

  /** Called once. It must leave the chunks that it is given unchanged. */
  protected abstract transform(chunks: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array>;

  override async close(): Promise<void> {
    await Promise.all([super.close(), this.inner.close()]);
  }

  /** Made at the first use, when the subclass's fields are set. */
  protected override get delegate(): InputStream {
    return (this.#transformed ??= InputStream.from(this.transform(this.inner)));
  }
}
