/** Decides which of a directory's files belong to the project in it. */
import { readdir, readFile, realpath, stat } from "node:fs/promises";
import { basename, isAbsolute, join, relative as relativePath, sep } from "node:path";
import { diskError, type Faults } from "@orrery/xmi";
import ignore, { type Ignore } from "ignore";

export interface FoundFile {
  /** Its path on disk. */
  readonly name: string;
  /** The names that lead to it from the directory that was given, or its own name alone. */
  readonly relative: readonly string[];
}

/** The paths on disk that were skipped. What is below a directory is not listed. */
export interface PassedOver {
  readonly hidden: string[];
  readonly ignored: string[];
}

const IGNORE_FILE = ".orreryignore";
const SETTINGS = ".settings";
/** Eclipse does not recognise a project without these hidden files. */
const PROJECT_FILES = [".project", ".classpath", SETTINGS, IGNORE_FILE];

/** Returns the given files, and those in the given directories that are not hidden or ignored, in a fixed order. */
export async function findProjectFiles(
  given: readonly string[],
  faults: Faults,
): Promise<PassedOver & { files: FoundFile[] }> {
  const found = { files: [] as FoundFile[], hidden: [] as string[], ignored: [] as string[] };
  const attempt = async (name: string, work: () => Promise<void>): Promise<void> => {
    try {
      await work();
    } catch (cause) {
      faults.add(diskError(`Cannot read ${name}`, cause));
    }
  };
  const walk = async ({ name: directory, relative }: FoundFile, above: string[], outer: Ignore): Promise<void> => {
    const real = await realpath(directory);
    if (above.includes(real)) return;
    const entries = (await readdir(directory)).sort();
    const own = entries.includes(IGNORE_FILE) ? await readFile(join(directory, IGNORE_FILE), "utf8") : undefined;
    const rules = own === undefined ? outer : newRules().add(outer).add(rebased(own, relative));
    for (const entry of entries) {
      const file = { name: join(directory, entry), relative: [...relative, entry] };
      // A broken link is a fault only if it is wanted.
      const status = await stat(file.name).catch(() => undefined);
      const { ignored, unignored } = rules.test(file.relative.join("/") + (status?.isDirectory() ? "/" : ""));
      if (ignored) found.ignored.push(file.name);
      else if (isHidden(file.relative) && !unignored) found.hidden.push(file.name);
      else if (status?.isDirectory()) await attempt(file.name, () => walk(file, [...above, real], rules));
      else if (status?.isFile()) found.files.push(file);
      else if (!status) await attempt(file.name, async () => void (await stat(file.name)));
    }
  };
  for (const name of given) {
    await attempt(name, async () => {
      if ((await stat(name)).isDirectory()) await walk({ name, relative: [] }, [], newRules());
      else found.files.push({ name, relative: [basename(name)] });
    });
  }
  return found;
}

/** Returns a test of patterns as in `.gitignore`. They match a file's path below its directory or its path as the user would type it. */
export function matcherOf(patterns: readonly string[]): (file: FoundFile) => boolean {
  const rules = newRules().add(patterns.map((pattern) => pattern.replace(/^\.\//, "/")));
  const typed = newRules().add(patterns.filter((pattern) => pattern.includes("/")).map(fromWorkingDirectory));
  return ({ name, relative }) => rules.ignores(relative.join("/")) || typed.ignores(fromWorkingDirectory(name));
}

/** Returns a path from the working directory, with a stand-in for `..`, which has no meaning in a pattern. */
function fromWorkingDirectory(path: string): string {
  const names = (isAbsolute(path) || path.startsWith(".") ? relativePath(".", path) : path).split(sep);
  return names.map((name) => (name === ".." ? "\0" : name)).join("/");
}

function newRules(): Ignore {
  return ignore({ ignorecase: false, allowRelativePaths: true });
}

function isHidden(relative: readonly string[]): boolean {
  const name = relative.at(-1) ?? "";
  const isSetting = relative.at(-2) === SETTINGS && name !== ".DS_Store";
  return name.startsWith(".") && !PROJECT_FILES.includes(name) && !isSetting;
}

/** Returns the patterns of a subdirectory's file, as they would be written at the top. In one list, the deeper ones win. */
function rebased(text: string, directory: readonly string[]): string[] {
  const lines = text.replace(/^\ufeff/, "").split(/\r?\n/);
  if (directory.length === 0) return lines;
  const prefix = directory.map((name) => name.replace(/[\\*?[\]]/g, "\\$&")).join("/");
  return lines
    .filter((line) => line.trim() !== "" && !line.startsWith("#"))
    .map((line) => {
      const sign = line.startsWith("!") ? "!" : "";
      const pattern = line.slice(sign.length);
      const isAnchored = pattern.trimEnd().slice(0, -1).includes("/");
      return `${sign}/${prefix}/${isAnchored ? pattern.replace(/^\//, "") : `**/${pattern}`}`;
    });
}
