/**
 * Decides which node names are safe as file names. One user chooses a node's name and another user's machine writes the
 * file, so a name must never lead anywhere but to its own file inside the target folder.
 */
import { OrreryError } from "@orrery/protocol";

/** The restrictions of a destination, in addition to the names that are refused everywhere. */
export interface FileSystemRules {
  /** Whether the rules of Windows apply, which reserve some characters and the names of devices. */
  readonly windows: boolean;
  /** Whether names that differ only in letter case or Unicode form refer to the same file. */
  readonly foldsNames: boolean;
}

/** A path that cannot be written, relative to the target folder, and the reason. */
export interface PathProblem {
  readonly names: readonly string[];
  readonly reason: string;
}

/** The rules for an archive, which may be unpacked on any system. */
export const EVERY_FILE_SYSTEM: FileSystemRules = { windows: true, foldsNames: true };

const MAX_NAME_BYTES = 255;
const MAX_PROBLEMS_SHOWN = 5;
/** HFS+ leaves these invisible characters out when it compares names. */
const IGNORED_BY_HFS = /[\u200c-\u200f\u202a-\u202e\u206a-\u206f\ufeff]/g;
/** Matches the folders of version-control systems. The second half matches their short names on Windows. */
const VERSION_CONTROL =
  /^(\.(git|hg|svn|bzr|jj|sl|pijul|fslckout|orrery-work)|_darcs|_fossil_|(git|hg|svn|bzr|jj|sl|orrery)~\d+)$/;
/** "CVs" is also an ordinary name for a folder, so only the files that CVS reads count. */
const CVS_FILES = new Set(["root", "repository", "entries"]);
const WINDOWS_DEVICE = /^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\.|$)/i;
const WINDOWS_RESERVED = /[<>:"|?*]|[^ -\u{10ffff}]/u;

/** Returns the paths that cannot be written together into one folder. Each path is given as a list of names. */
export function pathProblems(paths: readonly (readonly string[])[], rules: FileSystemRules): PathProblem[] {
  const problems: PathProblem[] = [];
  const taken = new Map<string, { path: string; isFile: boolean }>();
  const conflictWithEarlier = (names: readonly string[]): string | undefined => {
    for (let length = 1; length <= names.length; length++) {
      const path = names.slice(0, length).join("/");
      const isFile = length === names.length;
      const key = rules.foldsNames ? folded(path) : path;
      const other = taken.get(key);
      if (!other) taken.set(key, { path, isFile });
      else if (other.path !== path) {
        return `it differs from ${JSON.stringify(other.path)} only in letter case or Unicode form`;
      } else if (other.isFile || isFile) return `${JSON.stringify(path)} would be written twice`;
    }
    return undefined;
  };
  for (const names of paths) {
    const reason = isVersionControl(names)
      ? "version control keeps its own data under this name"
      : (names.map((name) => fileNameProblem(name, rules)).find(Boolean) ?? conflictWithEarlier(names));
    if (reason) problems.push({ names, reason });
  }
  return problems;
}

/** Whether Linux, macOS or Windows would treat the path as part of a version-control system's data. */
export function isVersionControl(names: readonly string[]): boolean {
  // Windows drops dots and spaces at the end of a name, and treats what follows a colon as a stream of the same file.
  const plain = names.map((name) =>
    folded(name)
      .replace(/:.*/s, "")
      .replace(/[. ]+$/, ""),
  );
  return plain.some(
    (name, index) => VERSION_CONTROL.test(name) || (name === "cvs" && CVS_FILES.has(plain[index + 1] ?? "")),
  );
}

/** Throws an error that lists the first few problems, if there are any. */
export function refusePaths(problems: readonly PathProblem[]): void {
  if (problems.length === 0) return;
  const lines = problems
    .slice(0, MAX_PROBLEMS_SHOWN)
    .map(({ names, reason }) => `  ${JSON.stringify(names.join("/"))}: ${reason}`);
  if (problems.length > lines.length) lines.push(`  and ${problems.length - lines.length} more`);
  throw new OrreryError(
    "FAILED_PRECONDITION",
    [
      "Nothing was written, because these files cannot be written safely:",
      ...lines,
      "Rename or remove them, or choose a path or a target folder without them.",
    ].join("\n"),
  );
}

function fileNameProblem(name: string, { windows }: FileSystemRules): string | undefined {
  if (/^\.{0,2}$|[/\0]/.test(name)) return `${JSON.stringify(name)} is not the name of a file`;
  if (name.includes("\\")) return "a backslash separates folders on Windows";
  const bytes = new TextEncoder().encode(name).length;
  if (bytes > MAX_NAME_BYTES) return `a file's name has at most ${MAX_NAME_BYTES} bytes, and this has ${bytes}`;
  if (!windows) return undefined;
  if (WINDOWS_RESERVED.test(name)) return 'Windows allows no control character and none of <>:"|?* in a name';
  if (/[. ]$/.test(name)) return "Windows drops a dot or a space at the end of a name";
  return WINDOWS_DEVICE.test(name) ? "Windows reserves this name for a device" : undefined;
}

/**
 * Folds letter case and Unicode form. Converting through upper case also unifies letters such as the two lower-case
 * sigmas, as file systems do.
 */
function folded(name: string): string {
  return name.replace(IGNORED_BY_HFS, "").normalize("NFD").toLowerCase().toUpperCase().toLowerCase().normalize("NFD");
}
