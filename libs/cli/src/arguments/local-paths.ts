/** Translates the paths that a user gives inside a working copy. */
import { existsSync, realpathSync } from "node:fs";
import { isAbsolute, join, posix } from "node:path";
import { OrreryError } from "@orrery/protocol";
import { pathWithin } from "@orrery/working-copy/location";
import type { SurroundingCopy } from "./options.js";

export const OBJECT_ID = /^[\w-]{1,64}$/;

/** Returns the path of a file within a working copy, and fails for a file outside it. */
export function requireWithin(folder: string, file: string): string {
  // An empty argument, such as an unset shell variable, must not be taken for the current folder.
  if (file === "") throw new OrreryError("INVALID_ARGUMENT", "A file's name is empty. For this folder, write a dot.");
  const path = findWithin(folder, file);
  if (path !== undefined) return path;
  throw new OrreryError("INVALID_ARGUMENT", `${file} is outside the working copy ${folder}. Give a file in it.`);
}

/** The top folder's path has no symbolic links, but the one that the user has given may. */
function findWithin(folder: string, file: string): string | undefined {
  return pathWithin(folder, file) ?? (existsSync(file) ? pathWithin(folder, realpathSync(file)) : undefined);
}

/** Whether a file or folder of the working copy has this name, or had it until it was deleted. */
export function isLocalFile({ folder, files }: SurroundingCopy, file: string): boolean {
  const path = file === "" ? undefined : findWithin(folder, file);
  if (path === undefined) return false;
  return existsSync(join(folder, path)) || files.some((known) => `${known}/`.startsWith(`${path}/`));
}

/** Returns the repository's path for a PATH argument. */
export function repositoryPath(copy: SurroundingCopy, text: string): string {
  if (text === "" || (isAbsolute(text) && !isLocalFile(copy, text))) return text;
  return posix.join(copy.path, requireWithin(copy.folder, text), text.endsWith("/") ? "/" : "");
}

/** Returns the repository's address for an OBJECT argument, which may also be an id or a path. */
export function repositoryAddress(copy: SurroundingCopy | undefined, text: string): string {
  if (!copy) return text;
  const hash = text.lastIndexOf("#");
  if (isLocalFile(copy, text)) return repositoryPath(copy, text);
  if (hash >= 0) return repositoryPath(copy, text.slice(0, hash)) + text.slice(hash);
  return OBJECT_ID.test(text) ? text : repositoryPath(copy, text);
}
