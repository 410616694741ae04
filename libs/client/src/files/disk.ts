import { mkdir, readdir, realpath, stat, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { OrreryError } from "@orrery/protocol";

export interface FoundFile {
  /** Its path on disk. */
  readonly name: string;
  /** The names that lead to it from the directory that was given, or its own name alone. */
  readonly relative: readonly string[];
}

/** The given files, and those in the given directories that are wanted and not hidden, in a fixed order. */
export async function findFiles(given: readonly string[], wanted = /(?:)/): Promise<FoundFile[]> {
  const found: FoundFile[] = [];
  const walk = async (directory: string, relative: readonly string[], above: readonly string[]): Promise<void> => {
    const real = await realpath(directory);
    if (above.includes(real)) return;
    for (const entry of (await readdir(directory)).filter((name) => !name.startsWith(".")).sort()) {
      const name = join(directory, entry);
      const status = await stat(name);
      if (status.isDirectory()) await walk(name, [...relative, entry], [...above, real]);
      else if (status.isFile() && wanted.test(entry)) found.push({ name, relative: [...relative, entry] });
    }
  };
  for (const name of given) {
    try {
      if ((await stat(name)).isDirectory()) await walk(name, [], []);
      else found.push({ name, relative: [basename(name)] });
    } catch (cause) {
      throw diskError(`Cannot read ${name}`, cause);
    }
  }
  return found;
}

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

function diskError(what: string, cause: unknown): OrreryError {
  const { code, message } = cause as NodeJS.ErrnoException;
  return new OrreryError(
    code === "ENOENT" ? "NOT_FOUND" : "FAILED_PRECONDITION",
    `${what} (${message}). Check the path.`,
    {
      cause,
    },
  );
}
