/** Streams a form's files to the disk. Nothing here looks into them. */
import { createWriteStream } from "node:fs";
import { mkdir } from "node:fs/promises";
import type { IncomingMessage } from "node:http";
import { dirname, join } from "node:path";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { Busboy } from "@fastify/busboy";
import { pathProblems, refusePaths, splitPath } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import type { z } from "zod";
import { checked, chunksOf } from "../http/bodies.js";
import { importForm } from "../requests.js";
import { MEGABYTE } from "../shares.js";

const MAX_BYTES = 256 * MEGABYTE;
const MAX_FILES = 10_000;
const MAX_WAITING_FILES = 64;
const METAMODEL = /\.ecore(\.gz)?$/;
const THIS_DISK = { windows: process.platform === "win32", foldsNames: false };

export interface Upload {
  readonly options: z.infer<typeof importForm>;
  /** The paths of the `.ecore` files, which are in a folder of their own. */
  readonly metamodels: readonly string[];
  /** The folder of the other files, or undefined if there are none. */
  readonly files: string | undefined;
}

/** A file's name in the form is its percent-encoded path. */
export async function receiveUpload(
  request: IncomingMessage,
  folders: { files: string; packages: string },
): Promise<Upload> {
  const fields = new Map<string, string>();
  const metamodels: string[] = [];
  const ended = new AbortController();
  const save = async (name: string, content: Readable): Promise<void> => {
    ended.signal.throwIfAborted();
    const names = namesOf(name);
    const isMetamodel = METAMODEL.test(name);
    const file = join(isMetamodel ? folders.packages : folders.files, ...names);
    if (isMetamodel) metamodels.push(file);
    try {
      await mkdir(dirname(file), { recursive: true });
      await pipeline(content, createWriteStream(file, { flags: "wx" }), { signal: ended.signal });
    } catch (cause) {
      const { code } = cause as NodeJS.ErrnoException;
      if (code === "EEXIST" || code === "ENOTDIR")
        refusePaths([{ names, reason: "another of the files has its path" }]);
      throw cause;
    }
  };

  const form = formParser(request);
  // The files are saved one after another, so that many small ones do not use up the file descriptors.
  const saves: Promise<void>[] = [];
  async function* chunks(): AsyncIterable<Buffer> {
    for await (const chunk of chunksOf(request, MAX_BYTES)) {
      if (ended.signal.aborted) continue;
      yield chunk;
      // The parser would keep any number of small files in memory.
      await saves.at(-MAX_WAITING_FILES)?.catch(() => undefined);
    }
  }
  const source = Readable.from(chunks());
  const parsed = new Promise<void>((resolve, reject) => {
    const broken = (cause: unknown): void => reject(cause instanceof OrreryError ? cause : notAForm(cause));
    form.on("field", (name, value, _nameIsCut, isCut) => {
      if (isCut) reject(new OrreryError("LIMIT_EXCEEDED", `The import's ${name} is too long. Shorten it.`));
      fields.set(name, value);
    });
    form.on("file", (_field, content, name) => {
      content.on("error", broken);
      const saved = Promise.resolve(saves.at(-1)).then(() => save(name, content));
      saves.push(saved);
      saved.catch(reject);
    });
    form.on("filesLimit", () => {
      reject(new OrreryError("LIMIT_EXCEEDED", `The explorer imports ${MAX_FILES} files at once. Use: orrery import`));
    });
    form.on("error", broken).on("finish", resolve);
    source.on("error", broken).pipe(form);
  });
  try {
    await parsed;
    await saves.at(-1);
  } finally {
    ended.abort();
    // What is left of a refused form must still flow, or the browser would never show the answer.
    source.unpipe(form).resume();
    await Promise.allSettled(saves);
  }
  if (saves.length === 0) throw new OrreryError("INVALID_ARGUMENT", "There are no files. Choose some to import.");
  const options = checked(Object.fromEntries(fields), importForm);
  return { options, metamodels, files: saves.length > metamodels.length ? folders.files : undefined };
}

function formParser({ headers }: IncomingMessage): ReturnType<typeof Busboy> {
  try {
    return Busboy({
      headers: { "content-type": headers["content-type"] ?? "" },
      preservePath: true,
      isPartAFile: (_field, _type, name) => name !== undefined,
      limits: { files: MAX_FILES, fields: 16, fieldSize: MEGABYTE },
    });
  } catch (cause) {
    throw notAForm(cause);
  }
}

function notAForm(cause: unknown): OrreryError {
  return new OrreryError("INVALID_ARGUMENT", "The request is not a complete form. Try again.", { cause });
}

function namesOf(encoded: string): string[] {
  const path = new URLSearchParams(`path=${encoded}`).get("path") ?? "";
  const names = splitPath(`/${path.replaceAll("\\", "/")}`);
  refusePaths(pathProblems([names.length > 0 ? names : [""]], THIS_DISK));
  return names;
}
