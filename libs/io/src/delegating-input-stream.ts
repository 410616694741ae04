import type { ByteSource } from "./feed.js";
import { InputStream } from "./input-stream.js";

/** Passes every call to the stream inside. To change the bytes, extend `TransformingInputStream`. */
export class DelegatingInputStream extends InputStream {
  readonly inner: InputStream;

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

  /** The stream that takes the calls. */
  protected get delegate(): InputStream {
    return this.inner;
  }
}
