/** Where the bytes of a large object come from. Each source can be read any number of times, in bounded memory. */
import { randomUUID } from "node:crypto";
import { open, unlink, type FileHandle } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { CONTENT_PIECE_BYTES, ContentDigest, InputStream } from "@orrery/io";
import type { LargeValue } from "@orrery/model";
import { contentMethods, OrreryError, type pb } from "@orrery/protocol";
import type { RepositoryClient } from "../transport/repository-client.js";

export interface ContentSource {
  read(signal: AbortSignal | undefined): AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
  /** Says where the content is stored, if it comes from a repository. */
  readonly origin?: { readonly client: RepositoryClient; readonly holder: pb.ContentHolder };
}

export function bytesSource(bytes: Uint8Array): ContentSource {
  return {
    *read() {
      // Each piece is a copy, so that a reader cannot change the content.
      for (let at = 0; at < bytes.length; at += CONTENT_PIECE_BYTES) yield bytes.slice(at, at + CONTENT_PIECE_BYTES);
    },
  };
}

export function fileSource(path: string): ContentSource {
  return {
    async *read() {
      await using stream = InputStream.fromFile(path);
      yield* stream;
    },
  };
}

export function storedSource(client: RepositoryClient, value: LargeValue, holder: pb.ContentHolder): ContentSource {
  const download: ContentSource = {
    async *read(signal) {
      const request = { id: value.id, holder, offset: 0 };
      for await (const { data } of client.read(contentMethods.download, () => ({ ...request }), signal)) {
        request.offset += data.length;
        yield data;
      }
    },
  };
  const damaged = `The content ${value.id} arrived damaged. Read it again, or have the repository restored.`;
  return { ...checked(download, value, () => new OrreryError("INTERNAL", damaged)), origin: { client, holder } };
}

/** Wraps a source so that reading fails, at the latest after the last byte, if the bytes do not match the value. */
export function checked(
  source: ContentSource,
  { id, size, kind }: LargeValue,
  failure: () => OrreryError,
): ContentSource {
  return {
    async *read(signal) {
      const digest = new ContentDigest(kind === "text");
      for await (const bytes of source.read(signal)) {
        if (digest.update(bytes).size > size) throw failure();
        yield bytes;
      }
      if (digest.finish().id !== id) throw failure();
    },
  };
}

const spools = new FinalizationRegistry<FileHandle>((file) => void file.close().catch(() => undefined));

/**
 * A copy of a stream in an unlinked temporary file. The file is freed when the spool is collected or the process ends.
 */
export class Spool implements ContentSource {
  private constructor(private readonly file: FileHandle) {
    spools.register(this, file);
  }

  static async of(chunks: AsyncIterable<Uint8Array>): Promise<Spool> {
    const path = join(tmpdir(), `orrery-${randomUUID()}`);
    const file = await open(path, "wx+", 0o600);
    try {
      await unlink(path);
      for await (const bytes of chunks) await file.appendFile(bytes);
      return new Spool(file);
    } catch (error) {
      await file.close();
      throw error;
    }
  }

  async *read(): AsyncGenerator<Uint8Array> {
    for (let position = 0; ;) {
      const { buffer, bytesRead } = await this.file.read({ buffer: Buffer.alloc(CONTENT_PIECE_BYTES), position });
      if (bytesRead === 0) return;
      position += bytesRead;
      yield buffer.subarray(0, bytesRead);
    }
  }
}
