import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { join, relative, sep } from "node:path";
import type { Readable } from "node:stream";
import { EVERY_FILE_SYSTEM, pathProblems, refusePaths } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { ZipFile } from "yazl";
import type { Origin } from "../api.js";

const MAX_BYTES = 2 ** 30;
const ORIGIN_FILE = ".orrery-export.json";

/** Nobody knows where the archive will be unpacked, so its names must be fit for every system. */
export async function zip(folder: string, files: readonly string[], origin?: Origin): Promise<Readable> {
  const namesOf = (file: string): string[] => relative(folder, file).split(sep);
  refusePaths(pathProblems(files.map(namesOf), EVERY_FILE_SYSTEM));
  let size = 0;
  for (const file of files) size += (await stat(file)).size;
  if (size > MAX_BYTES) {
    throw new OrreryError("LIMIT_EXCEEDED", "This folder is too large for a download. Use: orrery export");
  }
  const archive = new ZipFile();
  const output = archive.outputStream as Readable;
  const fail = (error: Error): void => void output.destroy(error);
  // yazl neither passes a file's error on, nor closes the file when the download is broken off.
  let reading: Readable | undefined;
  output.once("close", () => reading?.destroy());
  archive.on("error", fail);
  for (const file of files) {
    archive.addReadStreamLazy(namesOf(file).join("/"), { mode: 0o100644 }, (give) => {
      if (output.destroyed) return;
      reading = createReadStream(file).on("error", fail);
      give(null, reading);
    });
  }
  // The page finds this file when the folder is dropped on it. An import passes over it, since it is hidden.
  if (origin && !files.includes(join(folder, ORIGIN_FILE)))
    archive.addBuffer(Buffer.from(JSON.stringify(origin)), ORIGIN_FILE);
  archive.end();
  return output;
}
