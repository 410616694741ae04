import { mkdir, realpath, rm, stat } from "node:fs/promises";
import { dirname } from "node:path";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { OrreryError } from "@orrery/protocol";
import { writeWholeFile } from "../../support/whole-file.js";
import { fileName } from "./uri.js";

/** Returns a text that changes whenever the file does, or undefined if there is no regular file at the path. */
export async function stampOf(path: string): Promise<string | undefined> {
  const status = await stat(fileName(path), { bigint: true }).catch(() => undefined);
  return status?.isFile() ? `${status.ino} ${status.size} ${status.mtimeNs}` : undefined;
}

export function exists(path: string): Promise<boolean> {
  return stat(fileName(path)).then(Boolean, () => false);
}

/** Replaces a file's content. A symbolic link is followed, and the file keeps its permissions. */
export async function replaceFile(path: string, bytes: Uint8Array): Promise<void> {
  const name = await realpath(fileName(path)).catch(() => fileName(path));
  try {
    await mkdir(dirname(name), { recursive: true });
    const mode = (await stat(name).catch(() => undefined))?.mode;
    await writeWholeFile(name, /\.gz$/i.test(path) ? await promisify(gzip)(bytes) : bytes, mode);
  } catch (cause) {
    throw failure(`Cannot write ${name}`, cause);
  }
}

export async function removeFile(path: string): Promise<void> {
  await rm(fileName(path), { force: true }).catch((cause: unknown) => {
    throw failure(`Cannot remove ${fileName(path)}`, cause);
  });
}

function failure(what: string, cause: unknown): OrreryError {
  const message = `${what} (${(cause as Error).message}). Correct that, and save again.`;
  return new OrreryError("FAILED_PRECONDITION", message, { cause });
}
