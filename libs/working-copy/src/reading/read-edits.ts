/** Turns the files that have changed on disk into a tree, in which their objects keep the ids that they had. */
import { posix } from "node:path";
import { newId } from "@orrery/client/low-level";
import { NodeChanges, readFoundFiles } from "@orrery/files/low-level";
import { RESOURCE_CLASS, type Revision } from "@orrery/model";
import {
  fileOfUri,
  linkFiles,
  namesPackageElement,
  parseFile,
  redirectLinks,
  referencedPaths,
  waitingLinksOf,
  type FileWarning,
  type PackageFinder,
  type ProvisionalMetamodel,
  type UnresolvedReference,
  type WaitingLink,
} from "@orrery/xmi";
import type { OpenCopy } from "../copy/open-copy.js";
import type { ScannedFile } from "../disk/scan.js";
import { isEdit, overlayOf } from "../tree/differences.js";
import type { Tree } from "../tree/tree.js";
import { settleDanglingLinks } from "./dangling-links.js";
import { isFile, withMoves, withoutEmptiedFolders, type Moved } from "./folders.js";
import { findRenames } from "./renames.js";

/** What the reading of files asks of the operation that it is for. */
export interface ReadContext {
  readonly copy: OpenCopy;
  readonly metamodel: ProvisionalMetamodel;
  readonly finder: PackageFinder;
  readonly plain: readonly string[];
  /** Whether a file counts as changed although only its formatting is. */
  readonly formatting: boolean;
  /** Is told of the files outside the working copy that the models refer to, and that the tree does not have. */
  readonly outside: Set<string>;
}

export interface ReadEdits {
  readonly tree: Tree;
  readonly guessed: readonly string[];
  /** The ids of the resources whose text on disk has every link right for `tree`. */
  readonly current: ReadonlySet<string>;
  /** The ids of the resources whose text on disk names a file by its old path. */
  readonly redirected: ReadonlySet<string>;
  /** The paths of the files whose new formatting was left out. */
  readonly reformatted: readonly string[];
  readonly warnings: readonly FileWarning[];
}

const EMPTY_MODEL = '<xmi:XMI xmi:version="2.0" xmlns:xmi="http://www.omg.org/XMI"/>';

/**
 * `changed` has the new and changed files, and `missing` the paths of those that are gone. The tree's other files count
 * as unchanged, so their links keep their targets.
 */
export async function readEdits(
  context: ReadContext,
  from: Tree,
  changed: readonly ScannedFile[],
  missing: readonly string[],
): Promise<ReadEdits> {
  const { copy } = context;
  const { scope } = copy;
  const added = changed.filter(({ path }) => !isFile(from.paths.get(scope.absolute(path))));
  const renames = findRenames(copy, from, missing, added);
  const renamed = new Set(renames.values());
  const nodeAt = (path: string): Revision => from.paths.get(scope.absolute(path)) as Revision;
  const deleted = missing.filter((path) => !renamed.has(path)).map(nodeAt);
  const moves = new Map([...renames].map(([to, old]) => [scope.absolute(old), scope.absolute(to)]));
  const moved = withMoves(
    from,
    moves,
    deleted,
    changed.map(({ path }) => scope.absolute(path)),
  );
  const digests = new Map(copy.state.digests);
  const files = changed.filter(
    ({ path, digest }) => !renames.has(path) || digests.get(renames.get(path) ?? "") !== digest,
  );

  const edits = await readInto(context, from, moved, files, deleted, moves);
  const { tree, warnings } = settleDanglingLinks(scope, context.metamodel, moved.tree, edits.tree);
  return { ...edits, tree: withoutEmptiedFolders(scope, from, tree), warnings: [...edits.warnings, ...warnings] };
}

async function readInto(
  context: ReadContext,
  from: Tree,
  { tree, nodes }: Moved,
  files: readonly ScannedFile[],
  deleted: readonly Revision[],
  moves: ReadonlyMap<string, string>,
): Promise<ReadEdits> {
  const { copy, metamodel, finder } = context;
  const { scope, signal } = copy;
  const found = files.map(({ name, path }) => ({ name, relative: path.split("/") }));
  const options = { to: scope.path, plain: context.plain, keepsNames: true, signal };
  const read = await readFoundFiles(found, options, { nodes, load: () => Promise.resolve() }, metamodel, finder);
  const parsedPaths = new Set(read.models.map(({ path }) => path));
  const exists = (path: string): boolean => nodes.has(path) || parsedPaths.has(path);
  const redirected = new Set<string>();
  for (const file of moves.size > 0 ? read.models : []) {
    const oldPath = from.get(file.resource) ? from.pathOf(file.resource) : file.path;
    if (redirectLinks(file, oldPath, exists, moves)) redirected.add(file.resource);
  }

  const emptied = deleted
    .filter((node) => node.class === RESOURCE_CLASS)
    .map(({ id }) => tree.pathOf(id))
    .map((path) =>
      parseFile({ name: path, path, text: EMPTY_MODEL, resource: from.paths.get(path)?.id }, metamodel, newId),
    );
  const referenced = referencedPaths(read.models);
  for (const path of referenced) if (!exists(path) && scope.relative(path) === undefined) context.outside.add(path);
  const waiting = waitingLinksInto(tree, new Set([...parsedPaths].filter((path) => !nodes.has(path))), parsedPaths);
  const resources = new Set([
    ...[...parsedPaths, ...referenced]
      .flatMap((path) => nodes.get(path) ?? [])
      .flatMap(({ id, class: type }) => (type === RESOURCE_CLASS ? id : [])),
    ...emptied.map(({ resource }) => resource),
  ]);
  const documents = [...resources].map((resource) => tree.document(resource));
  const stored = { get: tree.get, has: (id: string) => tree.get(id) !== undefined };
  const linked = linkFiles([...read.models, ...emptied], metamodel.current, documents, stored, waiting);

  const models = linked.files.slice(0, read.models.length);
  const overlay = overlayOf(tree, [...new NodeChanges(nodes, models, read.plain).changes, ...linked.updates]);
  for (const revision of linked.created) overlay.set(revision.id, revision);
  for (const { id } of deleted) overlay.set(id, undefined);
  const unedited = context.formatting
    ? []
    : dropFormatting(
        tree,
        overlay,
        models.map(({ resource }) => resource),
      );
  for (const { content } of read.plain) await copy.trees.putContent(content, signal);

  const unresolved = linked.unresolved.filter(({ uri }) => !namesPackageElement(uri, metamodel.current));
  return {
    tree: tree.with(overlay),
    guessed: linked.guessed,
    current: new Set(models.flatMap(({ resource }) => (redirected.has(resource) ? [] : resource))),
    redirected,
    reformatted: unedited.flatMap((resource) => scope.pathOf(tree, resource) ?? []),
    warnings: [...linked.warnings, ...read.warnings, ...warningsOfUnresolved(unresolved)],
  };
}

/** The URIs of unchanged files that lead into new ones. */
function waitingLinksInto(tree: Tree, added: ReadonlySet<string>, parsed: ReadonlySet<string>): WaitingLink[] {
  const names = new Set([...added].map((path) => posix.basename(path)));
  return tree.resourcesNaming(names).flatMap((resource) => {
    const holderPath = tree.pathOf(resource);
    if (parsed.has(holderPath)) return [];
    const links = [...tree.objectsOf(resource)].flatMap((object) => waitingLinksOf(object, holderPath));
    return links.filter(({ path }) => added.has(path));
  });
}

/** Takes out of the overlay the changes of each model that its tool has merely saved again, and returns those. */
function dropFormatting(tree: Tree, overlay: Map<string, Revision | undefined>, parsed: readonly string[]): string[] {
  const unedited = new Set(parsed.filter((resource) => tree.get(resource)));
  for (const [id, after] of overlay) {
    if (unedited.size === 0) return [];
    const before = tree.get(id);
    // An object that comes into a file changes the one that holds it there.
    if (before && isEdit({ id, before, after })) unedited.delete(tree.nodeOf(id) as string);
  }
  for (const id of overlay.keys()) if (unedited.has(tree.nodeOf(id) ?? "")) overlay.delete(id);
  return [...unedited];
}

/** One warning for each file that a file refers to in vain. */
function warningsOfUnresolved(unresolved: readonly UnresolvedReference[]): FileWarning[] {
  const warnings = new Map<string, FileWarning>();
  for (const { uri, ...place } of unresolved) {
    // A URI with a scheme, such as a tool's own library, was never meant to lead into the repository.
    if (/^[^/#]*:/.test(uri)) continue;
    const key = `${place.file} ${fileOfUri(uri)}`;
    if (!warnings.has(key))
      warnings.set(key, { ...place, message: `the link to ${uri} leads nowhere, and stays a URI.` });
  }
  return [...warnings.values()];
}
