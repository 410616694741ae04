import { DelegatingInputStream } from "./delegating-input-stream.js";
import { InputStream } from "./input-stream.js";

/**
 * An input stream whose bytes are computed from those of another stream. Reads, skips and marks all work on the result
 * of {@link transform}, which therefore sees each byte once, however the stream is read.
 *
 * @example
 * ```ts
 * class InvertedStream extends TransformingInputStream {
 *   protected async *transform(chunks: AsyncIterable<Uint8Array>) {
 *     for await (const chunk of chunks) yield chunk.map((byte) => ~byte);
 *   }
 * }
 * ```
 */
export abstract class TransformingInputStream extends DelegatingInputStream {
  #transformed: InputStream | undefined;

  /**
   * Turns the chunks of the inner stream into the chunks of this stream. It is called once, and must not modify the
   * chunks that it receives.
   */
  protected abstract transform(chunks: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array>;

  override async close(): Promise<void> {
    await Promise.all([super.close(), this.inner.close()]);
  }

  /**
   * The transformed stream. It is created on first use, because a subclass's fields are not yet set in the constructor.
   */
  protected override get delegate(): InputStream {
    this.#transformed ??= InputStream.from(this.transform(this.inner));
    return this.#transformed;
  }
}
