import type { ByteSource } from "./feed.js";
import { InputStream } from "./input-stream.js";

/**
 * An input stream that forwards every call to another stream. Extend it to observe or intercept calls. To change the
 * bytes, extend {@link TransformingInputStream} instead.
 */
export class DelegatingInputStream extends InputStream {
  /** The stream that this one wraps. */
  readonly inner: InputStream;

  /** Wraps `inner`. Closing the new stream closes `inner` too. */
  constructor(inner: InputStream) {
    super();
    this.inner = inner;
  }

  get source(): ByteSource | string {
    return this.inner.source;
  }

  readChunk(maxLength?: number): Promise<Uint8Array | undefined> {
    return this.delegate.readChunk(maxLength);
  }

  available(): number {
    return this.delegate.available();
  }

  mark(limit: number): void {
    this.delegate.mark(limit);
  }

  reset(): void {
    this.delegate.reset();
  }

  close(): Promise<void> {
    return this.delegate.close();
  }

  /** The stream to which calls are forwarded. It is {@link inner} unless a subclass overrides this getter. */
  protected get delegate(): InputStream {
    return this.inner;
  }
}
