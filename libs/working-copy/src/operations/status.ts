/** Says how the files differ from the repository's, at the point that they were pulled or committed. */
import type { Session } from "@orrery/client";
import { StoredModel } from "@orrery/files/low-level";
import { ROOT_ID } from "@orrery/model";
import { hasCode } from "@orrery/protocol";
import type { OpenCopy } from "../copy/open-copy.js";
import { listFiles, scan } from "../disk/scan.js";
import { isFile } from "../reading/folders.js";
import { readFolder } from "../reading/read-folder.js";
import { lastPullOf, type FileConflict, type WorkState } from "../storage/state.js";
import { differencesBetween, nodesOf, type Difference } from "../tree/differences.js";
import type { Scope } from "../tree/scope.js";
import type { Tree } from "../tree/tree.js";
import { requireSameHistory } from "./resume.js";

/** One file with uncommitted edits. */
export interface FileStatus {
  /** The file's path within the working copy. */
  readonly path: string;
  /** What has happened to the file. An open conflict hides the other states. */
  readonly state: "added" | "changed" | "renamed" | "deleted" | "conflict";
  /** The old path of a renamed file. */
  readonly from?: string;
  /** The open conflicts of a file in the state `conflict`. */
  readonly conflicts?: readonly FileConflict[];
  /** Is true for a file that an editor saved without having reloaded it. Only the editor's own edits count. */
  readonly stale?: true;
}

/** The state of a working copy. */
export interface WorkingCopyStatus {
  /** The path of the branch that the working copy follows. */
  readonly branch: string;
  /** The position of the repository up to which the files have every commit. */
  readonly position: number;
  /** How many commits of others a pull would bring. It is null if the server was not asked. */
  readonly behind: number | null;
  /** The files with uncommitted edits, by path. */
  readonly files: readonly FileStatus[];
  /** Says why the files cannot be read as models, if that is so. Every file with other bytes is then listed. */
  readonly problem?: string;
}

/** Whether the files are known to be as the repository had them, which takes no lock and reads no model. */
export async function isClean(folder: string, state: WorkState): Promise<boolean> {
  const isSettled = state.base === state.known && state.merges.length + state.pendingWrites.length === 0;
  return isSettled && (await isAsRecorded(folder, state));
}

/** Whether no file has been saved, added or removed since the state was. */
export async function isAsRecorded(folder: string, state: WorkState): Promise<boolean> {
  const digests = new Map(state.digests);
  const files = await scan(folder, digests.keys());
  return files.size === digests.size && [...files].every(([path, { digest }]) => digests.get(path) === digest);
}

export async function listEdits(copy: OpenCopy): Promise<Pick<WorkingCopyStatus, "files" | "problem">> {
  const { base, known, scope } = copy;
  // Before the first commit every file is new, whatever it has.
  if (scope.filesOf(base).size === 0 && copy.conflicts.length === 0) {
    return { files: (await listFiles(copy.folder, [])).map(({ path }) => ({ path, state: "added" })) };
  }
  try {
    const { tree, stale, merges } = await readFolder(copy);
    const conflicts = [...copy.conflicts, ...merges.flatMap((merge) => merge.conflicts)];
    const stalePaths = new Set(stale.flatMap(({ paths }) => paths));
    const files = withConflicts(scope, tree, fileStatuses(scope, base, tree), conflicts);
    return { files: files.map((file) => (stalePaths.has(file.path) ? { ...file, stale: true } : file)) };
  } catch (error) {
    if (!hasCode(error, "INVALID_FILE")) throw error;
    const files = new Map(fileStatuses(scope, base, known).map((file) => [file.path, file]));
    const digests = new Map(copy.state.digests);
    const scanned = await scan(copy.folder, digests.keys());
    for (const path of new Set([...digests.keys(), ...scanned.keys()])) {
      if (!scanned.has(path)) files.set(path, { path, state: "deleted" });
      else if (files.has(path) || digests.get(path) === scanned.get(path)?.digest) continue;
      else files.set(path, { path, state: digests.has(path) ? "changed" : "added" });
    }
    return { files: withConflicts(scope, known, [...files.values()], copy.conflicts), problem: error.message };
  }
}

export function fileStatuses(
  scope: Scope,
  base: Tree,
  mine: Tree,
  differences: readonly Difference[] = differencesBetween(base, mine),
): FileStatus[] {
  const nodes = new Set(differences.flatMap((difference) => nodesOf(difference, base, mine)));
  const files = new Map<string, FileStatus>();
  for (const id of nodes) {
    const from = isFile(base.get(id)) ? scope.pathOf(base, id) : undefined;
    const path = isFile(mine.get(id)) ? scope.pathOf(mine, id) : undefined;
    if (path !== undefined && from !== undefined) {
      files.set(path, from === path ? { path, state: "changed" } : { path, state: "renamed", from });
    } else if (path !== undefined) {
      files.set(path, { path, state: base.paths.has(scope.absolute(path)) ? "changed" : "added" });
    } else if (from !== undefined && !files.has(from)) {
      files.set(from, { path: from, state: "deleted" });
    }
  }
  return byPath([...files.values()]);
}

function withConflicts(
  scope: Scope,
  tree: Tree,
  files: readonly FileStatus[],
  conflicts: readonly FileConflict[],
): FileStatus[] {
  const all = new Map(files.map((file) => [file.path, file]));
  for (const conflict of conflicts) {
    const path = scope.pathOf(tree, conflict.object) ?? conflict.path;
    const known = all.get(path);
    all.set(path, {
      ...known,
      path,
      state: "conflict",
      conflicts: [...(known?.conflicts ?? []), { ...conflict, path }],
    });
  }
  return byPath([...all.values()]);
}

function byPath(files: FileStatus[]): FileStatus[] {
  return files.sort((a, b) => (a.path < b.path ? -1 : 1));
}

/** Counts the commits to the working copy's folder that came after its last pull, and not from it. */
export async function countBehind(
  state: WorkState,
  session: Session,
  signal: AbortSignal | undefined,
): Promise<number> {
  await requireSameHistory(state, session, signal);
  const { position: pulled } = lastPullOf(state).point;
  if (session.position === pulled) return 0;
  const point = { branch: state.branch.id, position: session.position };
  const model = new StoredModel(session, point, session.state.metamodelAt(point), signal);
  await model.load({ paths: [state.path] });
  const folder = model.nodes.get(state.path);
  if (!folder) return 0;
  let behind = 0;
  const request = { point, object: folder.id === ROOT_ID ? "" : folder.id };
  for await (const { position } of session.state.requireClient().listCommits(request, signal)) {
    if (position <= pulled) break;
    if (!state.ownCommits.includes(position)) behind++;
  }
  return behind;
}
