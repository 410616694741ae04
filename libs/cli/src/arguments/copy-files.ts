/** Finds the working copy that a command is about, and the files that its arguments name. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { OrreryError } from "@orrery/protocol";
import { WorkingCopy } from "@orrery/working-copy";
import { readState } from "@orrery/working-copy/location";
import { requireWithin } from "./local-paths.js";

export function requireCopy(): WorkingCopy {
  const copy = WorkingCopy.find(".");
  if (copy) return copy;
  const message = `${process.cwd()} is not in a working copy. Make one with: orrery init, or: orrery clone PATH`;
  throw new OrreryError("FAILED_PRECONDITION", message);
}

/** Returns the paths within the working copy for FILE arguments, or undefined if there are none. */
export async function selectedPaths(copy: WorkingCopy, files: readonly string[]): Promise<string[] | undefined> {
  if (files.length === 0) return undefined;
  const paths = files.map((file) => requireWithin(copy.folder, file));
  const [unknown] = await unknownPaths(copy, paths);
  if (unknown === undefined) return paths;
  const message = `The working copy has no file ${files[paths.indexOf(unknown)]}. See: orrery status`;
  throw new OrreryError("NOT_FOUND", message);
}

/** Returns the paths that name neither a file or folder on disk nor one that has been deleted or renamed. */
export async function unknownPaths(copy: WorkingCopy, paths: readonly string[]): Promise<string[]> {
  const without = (some: readonly string[], known: readonly string[]): string[] =>
    some.filter((path) => !known.some((other) => `${other}/`.startsWith(`${path}/`)));
  const absent = paths.filter((path) => !existsSync(join(copy.folder, path)));
  const untracked = without(
    absent,
    readState(copy.folder).digests.map(([path]) => path),
  );
  if (untracked.length === 0) return [];
  const { files } = await copy.status();
  return without(
    untracked,
    files.flatMap(({ path, from }) => [path, from ?? path]),
  );
}
