/** What the moves, additions and deletions of files do to the nodes of a tree. */
import { NewFolders } from "@orrery/files/low-level";
import { containerOf, FOLDER_CLASS, type Revision } from "@orrery/model";
import { isAtOrBelow, type Scope } from "../tree/scope.js";
import type { Tree } from "../tree/tree.js";

export interface Moved {
  readonly tree: Tree;
  /** The nodes by path, without those that are to be deleted. */
  readonly nodes: ReadonlyMap<string, Revision>;
}

export function isFile(node: Revision | undefined): boolean {
  return node !== undefined && node.class !== FOLDER_CLASS;
}

export function withMoves(
  from: Tree,
  moves: ReadonlyMap<string, string>,
  deleted: readonly Revision[],
  filePaths: readonly string[],
): Moved {
  // A file can take the place of a folder whose files are all gone, and a folder that of a file.
  const gone = new Set(deleted.map(({ id }) => id));
  const replaced = filePaths.filter((path) => from.paths.get(path)?.class === FOLDER_CLASS);
  const isLeft = ([path, node]: [string, Revision]): boolean =>
    !gone.has(node.id) && !moves.has(path) && !isAtOrBelow(path, replaced);
  const nodes = new Map([...from.paths].filter(isLeft));
  const folders = new NewFolders(nodes);
  const overlay = new Map<string, Revision>();
  for (const [old, path] of moves) {
    const node = folders.placed(from.paths.get(old) as Revision, path);
    overlay.set(node.id, node);
    nodes.set(path, node);
  }
  for (const [path, folder] of folders.created) {
    overlay.set(folder.id, folder);
    nodes.set(path, folder);
  }
  return { tree: from.with(overlay), nodes };
}

/** A folder goes with its last file, and so does one whose place a file has taken. */
export function withoutEmptiedFolders(scope: Scope, before: Tree, after: Tree): Tree {
  if (after.nodes === before.nodes) return after;
  const foldersWithFiles = (tree: Tree): Set<string> => {
    const above = new Set<string | undefined>();
    for (const node of tree.nodes.all().values()) if (isFile(node)) above.add(containerOf(node) as string);
    for (const id of above)
      if (id !== undefined) above.add(containerOf(tree.get(id) as Revision) as string | undefined);
    return above as Set<string>;
  };
  const had = foldersWithFiles(before);
  const has = foldersWithFiles(after);
  const filePaths = new Set([...after.nodes.all().values()].filter(isFile).map(({ id }) => after.pathOf(id)));
  const folders = [...after.nodes.all().values()].filter((node) => !isFile(node) && !has.has(node.id));
  const emptied = folders
    .filter(({ id }) => had.has(id) || filePaths.has(after.pathOf(id)))
    .map(({ id }) => after.pathOf(id))
    .filter((path) => scope.relative(path) !== undefined);
  const gone = folders.filter(({ id }) => isAtOrBelow(after.pathOf(id), emptied));
  return after.with(new Map(gone.map(({ id }) => [id, undefined])));
}
