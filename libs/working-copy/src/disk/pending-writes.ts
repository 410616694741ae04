/**
 * Files are replaced in two steps. Their new contents are staged, and the state that lists them is saved. Then each is
 * renamed into place. So a command that is interrupted has either changed nothing, or can be finished by the next one.
 */
import { randomUUID } from "node:crypto";
import { chmodSync, existsSync, mkdirSync, renameSync, rmdirSync, rmSync, statSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import { writeWholeFile } from "@orrery/client/low-level";
import { checkNames, findTargets } from "@orrery/files/low-level";
import { digestOf, flushFolder } from "../storage/blobs.js";
import { STATE_FOLDER } from "../storage/location.js";
import type { PendingWrite } from "../storage/state.js";
import { isAtOrBelow } from "../tree/scope.js";
import { digestOfFile, stampOf } from "./scan.js";

export function stagingFolderOf(folder: string): string {
  return join(folder, STATE_FOLDER, "staged");
}

/** Returns the name under which the content waits, and its digest. */
export async function stage(
  folder: string,
  content: Uint8Array | AsyncIterable<Uint8Array>,
): Promise<{ staged: string; digest: string }> {
  const staged = randomUUID();
  const file = join(stagingFolderOf(folder), staged);
  mkdirSync(dirname(file), { recursive: true });
  await writeWholeFile(file, content);
  return { staged, digest: content instanceof Uint8Array ? digestOf(content) : await digestOfFile(file) };
}

/** Refuses names that this machine cannot hold, or that would lead out of the folder, before anything is written. */
export async function checkWrites(
  folder: string,
  all: Iterable<string>,
  writes: readonly PendingWrite[],
): Promise<void> {
  await checkNames(folder, [...all].map(namesOf));
  // A removed file makes room for a folder of its name, and the removal of a folder's files for a file.
  const removed = writes.flatMap(({ path, staged }) => (staged === null ? path : []));
  // A file is not removed through a link that leads out of the folder either.
  for (const parent of new Set(removed.map((path) => posix.dirname(path)))) {
    await findTargets(folder, [namesOf(posix.join(parent, randomUUID()))]);
  }
  const isFreed = (path: string): boolean => removed.some((x) => isAtOrBelow(path, [x]) || isAtOrBelow(x, [path]));
  await findTargets(
    folder,
    writes.flatMap(({ path }) => (isFreed(path) ? [] : [namesOf(path)])),
  );
}

/**
 * Makes the writes that are still to be made, after which the files have the `digests`. Returns the paths that it left
 * alone because somebody has saved or removed them.
 */
export async function finishWrites(
  folder: string,
  writes: readonly PendingWrite[],
  digests: ReadonlyMap<string, string>,
): Promise<string[]> {
  const missed: string[] = [];
  const changedFolders = new Set<string>();
  const removalsFirst = writes.toSorted((a, b) => Number(a.staged !== null) - Number(b.staged !== null));
  for (const { path, expected, staged } of removalsFirst) {
    const source = staged === null ? undefined : join(stagingFolderOf(folder), staged);
    if (source !== undefined && !existsSync(source)) continue;
    const file = join(folder, path);
    const stamp = stampOf(file);
    if (source === undefined && stamp === undefined) continue;
    const [target = file] = source === undefined ? [] : await findTargets(folder, [namesOf(path)]);
    const digest = stamp === undefined ? null : await digestOfFile(file);
    // Nothing is awaited between this check and the write.
    if (digest !== expected || stampOf(file) !== stamp) {
      if (digest !== digests.get(path)) missed.push(path);
    } else if (source === undefined) {
      rmSync(file);
      changedFolders.add(removeEmptyFolders(folder, path));
    } else {
      mkdirSync(dirname(target), { recursive: true });
      if (stamp !== undefined) chmodSync(source, statSync(target).mode & 0o777);
      renameSync(source, target);
      changedFolders.add(dirname(target));
    }
  }
  for (const changed of changedFolders) if (existsSync(changed)) await flushFolder(changed);
  return missed;
}

function namesOf(path: string): string[] {
  return path.split("/");
}

/** Returns the innermost folder that is left. */
function removeEmptyFolders(folder: string, path: string): string {
  const names = namesOf(path).slice(0, -1);
  for (; names.length > 0; names.pop()) {
    try {
      rmdirSync(join(folder, ...names));
    } catch {
      break;
    }
  }
  return join(folder, ...names);
}
