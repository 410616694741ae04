import { mkdir, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { OrreryError } from "@orrery/protocol";

export async function writeText(file: string, text: string): Promise<void> {
  await makeDirectoryOf(file);
  await writing(file, writeFile(file, text));
}

export function makeDirectoryOf(file: string): Promise<void> {
  return writing(file, mkdir(dirname(file), { recursive: true }));
}

async function writing(file: string, work: Promise<unknown>): Promise<void> {
  try {
    await work;
  } catch (cause) {
    throw diskError(`Cannot write ${file}`, cause);
  }
}

export function diskError(what: string, cause: unknown): OrreryError {
  const { code, message } = cause as NodeJS.ErrnoException;
  return new OrreryError(
    code === "ENOENT" ? "NOT_FOUND" : "FAILED_PRECONDITION",
    `${what} (${message}). Check the path.`,
    {
      cause,
    },
  );
}
