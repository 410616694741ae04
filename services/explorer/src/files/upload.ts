/** Turns a form into the requests of an import, as it arrives. Nothing here looks into its files. */
import { once } from "node:events";
import type { IncomingMessage } from "node:http";
import { PassThrough, Readable } from "node:stream";
import { Busboy } from "@fastify/busboy";
import { LIMITS, OrreryError, pb } from "@orrery/protocol";
import { checked, chunksOf } from "../http/bodies.js";
import { importForm } from "../requests.js";
import { MEGABYTE } from "../shares.js";

const METAMODEL = /\.ecore(\.gz)?$/;

interface FormFile {
  /** The file's percent-encoded path. */
  readonly name: string;
  readonly content: Readable;
}

export class FormUpload implements Disposable {
  private readonly form: ReturnType<typeof Busboy>;
  private readonly source: Readable;
  private readonly fields = new Map<string, string>();
  private readonly files = new PassThrough({ objectMode: true });
  private readonly ended = new AbortController();
  private reading: Readable | undefined;

  constructor(private readonly request: IncomingMessage) {
    const { files, fields } = this;
    const broken = (cause: unknown): void => this.fail(cause instanceof OrreryError ? cause : notAForm(cause));
    files.on("error", () => undefined);
    this.form = formParser(request);
    this.form.on("field", (name, value, _nameIsCut, isCut) => {
      if (isCut) this.fail(new OrreryError("LIMIT_EXCEEDED", `The import's ${name} is too long. Shorten it.`));
      fields.set(name, value);
    });
    this.form.on("file", (_field, content, name) => {
      content.on("error", broken);
      files.write({ name, content } satisfies FormFile);
    });
    this.form.on("error", broken).on("finish", () => files.end());
    this.source = Readable.from(this.chunks());
    this.source.on("error", broken).pipe(this.form);
  }

  /** The `.ecore` files are sent as metamodels. */
  async *requests(): AsyncIterable<pb.ImportRequest> {
    let count = 0;
    for await (const { name, content } of this.files as AsyncIterable<FormFile>) {
      const path = (new URLSearchParams(`path=${name}`).get("path") ?? "").replaceAll("\\", "/");
      const list = METAMODEL.test(path) ? "metamodels" : "files";
      this.reading = content;
      count++;
      let offset = 0;
      try {
        for await (const data of content as AsyncIterable<Buffer>) {
          if (data.length > 0) yield pb.ImportRequest.fromPartial({ [list]: [{ path, data, offset }] });
          offset += data.length;
        }
      } catch (cause) {
        throw this.files.errored ?? notAForm(cause);
      }
      if (offset === 0) yield pb.ImportRequest.fromPartial({ [list]: [{ path }] });
    }
    if (count === 0) throw new OrreryError("INVALID_ARGUMENT", "There are no files. Choose some to import.");
    const options = checked(Object.fromEntries(this.fields), importForm);
    yield pb.ImportRequest.fromPartial({ options, last: true, returnError: true });
  }

  /** What is left of a refused form must still flow, or the browser would never show the answer. */
  [Symbol.dispose](): void {
    this.ended.abort();
    this.source.unpipe(this.form).resume();
    this.fail(new OrreryError("CANCELLED", "The import is over."));
  }

  private async *chunks(): AsyncIterable<Buffer> {
    const { signal } = this.ended;
    for await (const chunk of chunksOf(this.request, LIMITS.uploadBytes)) {
      if (signal.aborted) continue;
      yield chunk;
      // The parser would keep any number of small files in memory.
      if (this.files.writableNeedDrain) await once(this.files, "drain", { signal }).catch(() => undefined);
    }
  }

  private fail(error: OrreryError): void {
    this.files.destroy(error);
    this.reading?.destroy();
  }
}

function formParser({ headers }: IncomingMessage): ReturnType<typeof Busboy> {
  try {
    return Busboy({
      headers: { "content-type": headers["content-type"] ?? "" },
      preservePath: true,
      isPartAFile: (_field, _type, name) => name !== undefined,
      limits: { fields: 16, fieldSize: MEGABYTE },
    });
  } catch (cause) {
    throw notAForm(cause);
  }
}

function notAForm(cause: unknown): OrreryError {
  return new OrreryError("INVALID_ARGUMENT", "The request is not a complete form. Try again.", { cause });
}
