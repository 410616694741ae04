import { pipeline } from "node:stream";
import { createGunzip } from "node:zlib";
import { OrreryError } from "@orrery/protocol";
import { TransformingInputStream } from "./transforming-input-stream.js";

/**
 * An input stream that decompresses the gzip data of another stream. If the data is damaged or truncated, a read fails
 * with `INVALID_FILE`, so incomplete data is never mistaken for the end.
 *
 * @example
 * ```ts
 * await using stream = new GunzipInputStream(InputStream.fromFile("library.xmi.gz"));
 * const bytes = await stream.readBytes();
 * ```
 */
export class GunzipInputStream extends TransformingInputStream {
  protected async *transform(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array, void> {
    try {
      // A failure anywhere in the pipeline also destroys its last stream, and so is thrown here.
      yield* pipeline(chunks, createGunzip({ chunkSize: 64 * 1024 }), () => undefined) as AsyncIterable<Uint8Array>;
    } catch (cause) {
      if (!(cause instanceof Error && "code" in cause && String(cause.code).startsWith("Z_"))) throw cause;
      throw new OrreryError("INVALID_FILE", `The gzip data is damaged or cut off (${cause.message}). Get a new copy.`, {
        cause,
      });
    }
  }
}
