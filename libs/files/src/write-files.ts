/** Writes files whose names come from a repository, and so from other users, into a folder on this machine. */
import type { Stats } from "node:fs";
import { lstat, mkdir, mkdtemp, realpath, rmdir, stat } from "node:fs/promises";
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { writeWholeFile } from "@orrery/client/low-level";
import { isVersionControl, pathProblems, refusePaths, type PathProblem } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { diskError } from "@orrery/xmi";
import { findTopFolder } from "./copy-folder.js";

export interface OutputFile {
  /** The names that lead to it from the folder. */
  readonly names: readonly string[];
  /** Called when the file's turn comes, so that only one file is in memory at a time. A string is written as UTF-8. */
  readonly content: () => string | Promise<Uint8Array> | AsyncIterable<Uint8Array>;
}

/** Where a path really leads on disk, or why it cannot be written. */
type Target = { readonly path: string } | { readonly reason: string };

/**
 * Checks every name, and what is in its way on disk, before it writes anything. Each file is then replaced whole, and
 * keeps its mode. Returns the files' paths.
 */
export async function writeFiles(folder: string, files: readonly OutputFile[]): Promise<string[]> {
  const paths = files.map(({ names }) => names);
  refuseWorkingCopies([folder]);
  const targets = await writing(folder, async () => {
    await checkNames(folder, paths);
    return findTargets(folder, paths);
  });
  // The folder may also hold a working copy, or be a link into one.
  refuseWorkingCopies(targets.map((target) => dirname(target)));
  const written: string[] = [];
  for (const [index, { names, content }] of files.entries()) {
    const file = join(folder, ...names);
    const target = targets[index] as string;
    const bytes = await content();
    await writing(file, async () => {
      await mkdir(dirname(target), { recursive: true });
      await writeWholeFile(target, bytes);
    });
    written.push(file);
  }
  return written;
}

/** An export would overwrite a working copy's edits, and its next commit would take the other differences for edits. */
function refuseWorkingCopies(folders: readonly string[]): void {
  for (const folder of new Set(folders)) {
    const top = findTopFolder(folder);
    if (top === undefined) continue;
    const message = `Cannot export into the working copy ${top}. Export to another folder, or update it with: orrery pull`;
    throw new OrreryError("FAILED_PRECONDITION", message);
  }
}

/** Refuses paths that this machine cannot hold together in one folder, or that lead into version control data. */
export async function checkNames(folder: string, paths: readonly (readonly string[])[]): Promise<void> {
  const windows = process.platform === "win32";
  refusePaths(pathProblems(paths, { windows, foldsNames: false }));
  const finder = pathProblems(paths, { windows, foldsNames: true });
  if (finder.length > 0 && (await foldsNames(folder))) refusePaths(finder);
}

/** The platform does not tell: Linux can mount a Windows or macOS volume. So this tries it out. */
async function foldsNames(folder: string): Promise<boolean> {
  await mkdir(folder, { recursive: true });
  const probe = await mkdtemp(join(folder, ".orrery-\u00e9"));
  try {
    const variants = [basename(probe).toUpperCase(), basename(probe).normalize("NFD")];
    return (await Promise.all(variants.map((name) => unlessMissing(lstat(join(folder, name)))))).some(Boolean);
  } finally {
    await rmdir(probe);
  }
}

/** Returns where each path really leads. It refuses one that leads out of the folder, or has something in its way. */
export async function findTargets(folder: string, paths: readonly (readonly string[])[]): Promise<string[]> {
  // The caller chose the folder, so it may be a link to anywhere.
  const root = (await unlessMissing(realpath(folder))) ?? resolve(folder);
  const folders = new Map<string, Target>();
  const find = async (names: readonly string[], isFile: boolean): Promise<Target> => {
    const name = names.at(-1);
    if (name === undefined) return { path: root };
    const above = names.slice(0, -1);
    const parent = folders.get(above.join("/")) ?? (await find(above, false));
    folders.set(above.join("/"), parent);
    return "path" in parent ? follow(root, join(parent.path, name), isFile) : parent;
  };
  const problems: PathProblem[] = [];
  const targets = new Set<string>();
  for (const names of paths) {
    const target = await find(names, true);
    if ("reason" in target) problems.push({ names, reason: target.reason });
    else if (targets.has(target.path)) problems.push({ names, reason: "a link makes it the same file as another" });
    else targets.add(target.path);
  }
  refusePaths(problems);
  return [...targets];
}

/** A symbolic link is followed only to a place that could have been named directly. */
async function follow(root: string, entry: string, isFile: boolean): Promise<Target> {
  let status: Stats | undefined = await unlessMissing(lstat(entry));
  let path = entry;
  if (status?.isSymbolicLink()) {
    const real = await realpath(entry).catch(() => undefined);
    if (real === undefined) return { reason: `${entry} is a symbolic link that leads nowhere` };
    const inside = relative(root, real);
    const names = inside.split(sep);
    if (names[0] === ".." || isAbsolute(inside)) return { reason: `${entry} is a symbolic link out of the folder` };
    if (isVersionControl(names)) return { reason: `${entry} is a symbolic link into the data of version control` };
    path = real;
    status = await stat(real);
  }
  if (!status || (isFile ? status.isFile() : status.isDirectory())) return { path };
  return { reason: `${entry} is in the way, and is not a ${isFile ? "regular file" : "folder"}` };
}

async function unlessMissing<T>(work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOENT") return undefined;
    throw error;
  }
}

async function writing<T>(path: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    throw cause instanceof OrreryError ? cause : diskError(`Cannot write ${path}`, cause);
  }
}
