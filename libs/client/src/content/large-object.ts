import { constants } from "node:buffer";
import { resolve } from "node:path";
import { ContentDigest, InputStream } from "@orrery/io";
import { LargeValue } from "@orrery/model";
import { hasCode, OrreryError, type pb } from "@orrery/protocol";
import { writeWholeFile } from "../support/whole-file.js";
import type { CallOptions } from "../transport/call-options.js";
import { abortError } from "../transport/retry.js";
import { bytesSource, checked, fileSource, Spool, type ContentSource } from "./sources.js";

/** The options for making a large object from a file or a stream. */
export interface LargeObjectOptions extends CallOptions {
  /**
   * The kind of content, by default `"binary"`. Text must be valid UTF-8. `"detect"` chooses text if the content is
   * valid UTF-8 without a zero byte, and binary otherwise.
   */
  readonly kind?: "binary" | "text" | "detect";
}

const sources = new WeakMap<LargeValue, ContentSource>();

/**
 * Immutable text or binary content of any size. Equal ids mean equal content. A commit uploads the content, and stored
 * content is downloaded each time it is read.
 *
 * @example
 * ```ts
 * const file = await tx.createBinaryFile("/docs/manual.pdf");
 * file.content = await LargeObject.fromFile("manual.pdf");
 * await tx.commit();
 * ```
 */
export class LargeObject extends LargeValue {
  /**
   * Makes text content from a string.
   *
   * @throws `INVALID_ARGUMENT` if the string contains half of a surrogate pair.
   */
  static fromText(text: string): LargeObject {
    if (!/\p{Surrogate}/u.test(text)) return inMemory(new TextEncoder().encode(text), true);
    throw new OrreryError("INVALID_ARGUMENT", "The text has half of a surrogate pair. Mend it with toWellFormed().");
  }

  /** Makes binary content from a copy of the bytes. */
  static fromBytes(bytes: Uint8Array): LargeObject {
    return inMemory(new Uint8Array(bytes), false);
  }

  /**
   * Makes content from a file. The file is read now to compute its digest, and again when it is uploaded. It must not
   * change in between, or the commit fails.
   */
  static async fromFile(path: string, options: LargeObjectOptions = {}): Promise<LargeObject> {
    const source = fileSource(resolve(path));
    const value = valueOf(await measure(source, options));
    const changed = `${path} has changed since it was read. Make a new large object from it.`;
    return withSource(
      value,
      checked(source, value, () => new OrreryError("FAILED_PRECONDITION", changed)),
    );
  }

  /**
   * Makes content from a Node.js stream, a web stream or any other async iterable of bytes. The bytes are copied to a
   * temporary file.
   *
   * @throws `INVALID_FILE` if the stream cannot be copied.
   */
  static async fromStream(stream: AsyncIterable<Uint8Array>, options: LargeObjectOptions = {}): Promise<LargeObject> {
    const { signal } = options;
    await using input = InputStream.from(stream);
    const abort = (): void => void input.close().catch(() => undefined);
    signal?.addEventListener("abort", abort);
    try {
      const source = await Spool.of(cancellable(input, signal));
      return withSource(valueOf(await measure(source, options)), source);
    } catch (error) {
      throw signal?.aborted ? abortError(signal) : fileError(error, "Cannot copy the stream to a temporary file");
    } finally {
      signal?.removeEventListener("abort", abort);
    }
  }

  /**
   * Yields the content in chunks, with text in UTF-8. A download resumes automatically after a lost connection, and its
   * digest is verified at the end.
   *
   * @throws `NOT_LOADED` if this instance has only an id and a size. Get the large object from an object in a view
   * instead.
   */
  async *stream({ signal }: CallOptions = {}): AsyncGenerator<Uint8Array, void> {
    const source = sources.get(this);
    if (!source) {
      throw new OrreryError(
        "NOT_LOADED",
        "This large object is only an id and a size. Get it from an object in a view.",
      );
    }
    yield* cancellable(source.read(signal), signal);
  }

  /**
   * Reads the whole content into memory.
   *
   * @throws `LIMIT_EXCEEDED` if the content is too large for one array. Use `stream` or `saveTo` instead.
   */
  async bytes(options: CallOptions = {}): Promise<Uint8Array> {
    this.#requireAtMost(constants.MAX_LENGTH);
    const whole = new Uint8Array(this.size);
    let offset = 0;
    for await (const bytes of this.stream(options)) {
      whole.set(bytes, offset);
      offset += bytes.length;
    }
    return whole;
  }

  /**
   * Reads the whole content as UTF-8 text. A byte order mark is kept.
   *
   * @throws `LIMIT_EXCEEDED` if the content is too large for one string. Use `stream` or `saveTo` instead.
   */
  async text(options: CallOptions = {}): Promise<string> {
    this.#requireAtMost(constants.MAX_STRING_LENGTH);
    return new TextDecoder("utf-8", { ignoreBOM: true }).decode(await this.bytes(options));
  }

  /**
   * Writes the content to a file. If this fails, an existing file is left unchanged.
   *
   * @throws `INVALID_FILE` if the file cannot be written.
   */
  async saveTo(path: string, options: CallOptions = {}): Promise<void> {
    try {
      await writeWholeFile(path, this.stream(options));
    } catch (error) {
      throw fileError(error, `Cannot write ${path}`);
    }
  }

  #requireAtMost(limit: number): void {
    if (this.size <= limit) return;
    throw new OrreryError(
      "LIMIT_EXCEEDED",
      `${this.size} bytes are too many to hold at once. Use stream() or saveTo().`,
    );
  }
}

export function withSource({ id, size, kind }: LargeValue, source: ContentSource | undefined): LargeObject {
  const object = new LargeObject(id, size, kind);
  if (source) sources.set(object, source);
  return Object.freeze(object) as LargeObject;
}

export function sourceOf(value: LargeValue): ContentSource | undefined {
  return sources.get(value);
}

function valueOf({ id, size, text }: pb.LargeObject): LargeValue {
  return new LargeValue(id, size, text ? "text" : "binary");
}

function inMemory(bytes: Uint8Array, text: boolean): LargeObject {
  return withSource(valueOf(new ContentDigest(text).update(bytes).finish()), bytesSource(bytes));
}

async function measure(
  source: ContentSource,
  { kind = "binary", signal }: LargeObjectOptions,
): Promise<pb.LargeObject> {
  const digest = new ContentDigest(kind !== "binary");
  try {
    for await (const bytes of cancellable(source.read(signal), signal)) {
      if (kind === "detect" && bytes.includes(0)) return await measure(source, { signal });
      digest.update(bytes);
    }
    return digest.finish();
  } catch (error) {
    if (kind === "detect" && hasCode(error, "INVALID_ARGUMENT")) return measure(source, { signal });
    throw error;
  }
}

async function* cancellable(
  chunks: ReturnType<ContentSource["read"]>,
  signal: AbortSignal | undefined,
): AsyncGenerator<Uint8Array> {
  if (signal?.aborted) throw abortError(signal);
  for await (const bytes of chunks) {
    if (signal?.aborted) throw abortError(signal);
    yield bytes;
  }
}

function fileError(cause: unknown, headline: string): OrreryError {
  if (cause instanceof OrreryError) return cause;
  return new OrreryError("INVALID_FILE", `${headline}: ${OrreryError.from(cause).message}`, { cause });
}
