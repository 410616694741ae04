/**
 * Sorts the saved files by the version that their editor had. An editor saves several files from one state, with links
 * and moved objects between them, so those must be read together and against that state.
 */
import type { OpenCopy } from "../copy/open-copy.js";
import type { ScannedFile } from "../disk/scan.js";
import type { Rewrite } from "../storage/state.js";
import { differencesBetween, nodesOf } from "../tree/differences.js";
import { select, withSelected } from "../tree/selection.js";
import type { Tree } from "../tree/tree.js";
import { versionOf, type Version } from "./stale.js";

export interface StaleGroup {
  /** What the editor had before its edits. */
  readonly base: Tree;
  readonly changed: readonly ScannedFile[];
  readonly missing: readonly string[];
  /** The paths of the files that lack a rewrite. The others were only saved along with them. */
  readonly stale: readonly string[];
}

/** One file that was saved, added, renamed or removed. */
interface Save extends Version {
  readonly file: ScannedFile | undefined;
  /** The path under which the state knows it. */
  readonly path: string;
}

/** `saved` has the files as they read if none of them is stale. */
export function findStaleGroups(
  copy: OpenCopy,
  saved: Tree,
  changed: readonly ScannedFile[],
  missing: readonly string[],
): StaleGroup[] {
  if (copy.state.rewrites.length === 0) return [];
  let left = savesOf(copy, saved, changed, missing);
  const groups: StaleGroup[] = [];
  for (;;) {
    const rewrites = new Set(left.flatMap(({ since }) => since ?? []));
    const candidates = [...rewrites].map((rewrite) => {
      const base = editorsBase(copy, rewrite);
      return { base, saves: left.filter(fitsInto(copy, saved, rewrite, base)) };
    });
    const [largest] = candidates.sort((a, b) => b.saves.length - a.saves.length);
    if (!largest) return groups;
    const { base, saves } = largest;
    groups.push({
      base,
      changed: saves.flatMap(({ file }) => file ?? []),
      missing: saves.flatMap(({ file, path }) => (file?.path === path ? [] : path)),
      stale: saves.flatMap(({ since, file, path }) => (since ? (file?.path ?? path) : [])),
    });
    left = left.filter((save) => !saves.includes(save));
  }
}

function savesOf(copy: OpenCopy, saved: Tree, changed: readonly ScannedFile[], missing: readonly string[]): Save[] {
  const { known, scope, state } = copy;
  const savedPaths = new Set(changed.map(({ path }) => scope.absolute(path)));
  const present = changed.map((file) => {
    const node = saved.paths.get(scope.absolute(file.path));
    const path = (node && scope.pathOf(known, node.id)) ?? file.path;
    return { file, path, ...versionOf(copy, { saved, savedPaths, file, path }) };
  });
  const renamed = new Set(present.map(({ path }) => path));
  const removed = missing
    .filter((path) => !renamed.has(path))
    .map((path) => {
      const since = state.rewrites.find(({ missed }) => missed.includes(path));
      return { file: undefined, path, since, seen: -1 };
    });
  return [...present, ...removed];
}

/** The tree before a rewrite, with what the user has since saved in files that no rewrite has touched. */
function editorsBase({ known, scope, state, trees }: OpenCopy, rewrite: Rewrite): Tree {
  const before = trees.load(rewrite.before);
  const after = trees.load(rewrite.after);
  const touched = new Set([
    ...state.rewrites.slice(state.rewrites.indexOf(rewrite)).flatMap(({ paths }) => paths),
    ...[...differingNodes(before, after)].flatMap((id) => [scope.pathOf(before, id), scope.pathOf(after, id)]),
  ]);
  const own = select(scope, before, known, (path) => !touched.has(path));
  return withSelected(before, own, "after");
}

/** A file fits if its own version has the same model as the editor's, and nothing shows that it was loaded later. */
function fitsInto(copy: OpenCopy, saved: Tree, rewrite: Rewrite, base: Tree): (save: Save) => boolean {
  const { known, scope, state, trees } = copy;
  const differing = new Map<Tree, Set<string>>();
  return ({ file, path, since, seen }) => {
    if (since === rewrite) return true;
    if (seen >= state.rewrites.indexOf(rewrite)) return false;
    const own = since ? trees.load(since.before) : known;
    const node = own.paths.get(scope.absolute(path));
    if (node?.id !== base.paths.get(scope.absolute(path))?.id) return false;
    const isModel = file
      ? saved.models.has(saved.paths.get(scope.absolute(file.path))?.id ?? "")
      : own.models.has(node?.id ?? "");
    if (!isModel) return false;
    if (!differing.has(own)) differing.set(own, differingNodes(own, base));
    return !differing.get(own)?.has(node?.id ?? "");
  };
}

function differingNodes(from: Tree, to: Tree): Set<string> {
  return new Set(differencesBetween(from, to).flatMap((difference) => nodesOf(difference, from, to)));
}
