/** Makes the files on disk show a tree, and records that in the state. */
import { createReadStream } from "node:fs";
import { RESOURCE_CLASS, type Revision } from "@orrery/model";
import type { OpenCopy } from "../copy/open-copy.js";
import { checkWrites, stage } from "../disk/pending-writes.js";
import { readFolder, type Reading } from "../reading/read-folder.js";
import type { OpenMerge, PendingWrite, Rewrite, WorkState } from "../storage/state.js";
import { affectedFiles, bytesOfModel, contentOf, textDiffers } from "../tree/render.js";
import type { Tree } from "../tree/tree.js";

/** The paths within the working copy that an operation has changed on disk. */
export interface FileUpdates {
  /** The files that were created or replaced. */
  readonly written: readonly string[];
  /** The files that were removed. */
  readonly removed: readonly string[];
}

/** What is on disk before a checkout. */
export interface DiskState {
  readonly tree: Tree;
  /** The digests of all files that belong to the working copy, by path. */
  readonly digests: ReadonlyMap<string, string>;
  /** The files whose bytes are not those of `tree`. */
  readonly outdated: ReadonlySet<string>;
}

/** An editor that has missed more rewrites than these is no longer recognised as stale. */
const MOST_REWRITES = 1000;

/**
 * Takes what a reading found into the state, and makes the files show `target`. `changes` go into the same step, so the
 * state never has the one without the other.
 */
export async function checkOut(
  copy: OpenCopy,
  reading: Reading,
  target: Tree,
  changes: Partial<WorkState> = {},
): Promise<FileUpdates> {
  const { trees, state } = copy;
  const { digests } = reading;
  const outdated = new Set(reading.outdated());
  const plan = await planWrites(copy, { tree: reading.onDisk, digests, outdated }, target);
  const known = await trees.save(target);

  // Whoever has saved a file has now shown which version they have, so its earlier rewrites no longer matter.
  const rewrites = withoutPaths(state.rewrites, reading.saved);
  const editorsTree = (path: string): Tree => {
    const group = reading.stale.find(({ saved }) => saved.includes(path));
    // A file that is outdated and was not saved has its links as they were before the others were.
    return group?.inEditor ?? (outdated.has(path) && !reading.saved.includes(path) ? copy.known : reading.onDisk);
  };
  const rewritten = plan.writes.map(({ path }) => path);
  const editorsTrees = rewritten.map(editorsTree);
  for (const inEditor of new Set(editorsTrees)) {
    const paths = rewritten.filter((_, index) => editorsTrees[index] === inEditor);
    rewrites.push({ before: await trees.save(inEditor), after: known, paths, missed: [] });
  }
  await copy.update({
    known,
    digests: [...plan.digests],
    reformatted: reading.reformatted.filter(
      (path) => plan.digests.get(path) === digests.get(path) && digests.has(path),
    ),
    guessed: reading.guessed,
    pendingWrites: plan.writes,
    rewrites: rewrites.slice(-MOST_REWRITES),
    ...changes,
    merges: [...(changes.merges ?? state.merges), ...(await openMerges(copy, reading.merges))],
  });
  return updatesOf(plan.writes);
}

/** Takes the files into the state without a server. If they need one, they stay unread, and no write replaces them. */
export async function recordOffline(copy: OpenCopy): Promise<FileUpdates> {
  const reading = await readFolder(copy);
  return reading.isProvisional ? updatesOf([]) : checkOut(copy, reading, reading.tree);
}

function withoutPaths(rewrites: readonly Rewrite[], paths: readonly string[]): Rewrite[] {
  const dropped = new Set(paths);
  const rest = (some: readonly string[]): string[] => some.filter((path) => !dropped.has(path));
  return rewrites
    .map((rewrite) => ({ ...rewrite, paths: rest(rewrite.paths), missed: rest(rewrite.missed) }))
    .filter((rewrite) => rewrite.paths.length > 0);
}

export async function openMerges({ trees }: OpenCopy, merges: Reading["merges"]): Promise<OpenMerge[]> {
  const open: OpenMerge[] = [];
  for (const { input, conflicts } of merges) {
    if (conflicts.length === 0) continue;
    open.push({
      base: await trees.save(input.base),
      mine: await trees.save(input.mine),
      theirs: await trees.save(input.theirs),
      guessed: input.guessed,
      open: conflicts,
      choices: {},
    });
  }
  return open;
}

export function updatesOf(writes: readonly PendingWrite[]): FileUpdates {
  const pathsWhere = (isRemoval: boolean): string[] =>
    writes.flatMap(({ path, staged }) => ((staged === null) === isRemoval ? path : [])).sort();
  return { written: pathsWhere(false), removed: pathsWhere(true) };
}

/** Returns what several checkouts in a row have done in the end. */
export function joinUpdates(updates: readonly FileUpdates[]): FileUpdates {
  const exists = new Map<string, boolean>();
  for (const { written, removed } of updates) {
    for (const path of written) exists.set(path, true);
    for (const path of removed) exists.set(path, false);
  }
  const paths = [...exists.keys()].sort();
  return { written: paths.filter((path) => exists.get(path)), removed: paths.filter((path) => !exists.get(path)) };
}

/** Stages the files that must change. Returns the writes, and the digests that all files will then have. */
export async function planWrites(
  copy: OpenCopy,
  disk: DiskState,
  target: Tree,
): Promise<{ writes: PendingWrite[]; digests: Map<string, string> }> {
  const { folder, scope, trees } = copy;
  const { changed, linking } = affectedFiles(disk.tree, target);
  const files = scope.filesOf(target);
  const writes: PendingWrite[] = [];
  const digests = new Map<string, string>();
  for (const [path, digest] of disk.digests)
    if (!files.has(path)) writes.push({ path, expected: digest, staged: null });

  for (const [path, node] of files) {
    const expected = disk.digests.get(path) ?? null;
    const oldPath = disk.tree.get(node.id) && scope.pathOf(disk.tree, node.id);
    const isIntact = oldPath !== undefined && disk.digests.has(oldPath) && !disk.outdated.has(oldPath);
    const keepsBytes =
      isIntact &&
      !changed.has(node.id) &&
      !(linking.has(node.id) && textDiffers(disk.tree, target, node.id, trees.metamodel));
    if (keepsBytes && oldPath === path) {
      digests.set(path, expected as string);
      continue;
    }
    const content = await bytesOf(copy, target, node);
    const { staged, digest } = await stage(folder, content);
    digests.set(path, digest);
    if (digest !== expected) writes.push({ path, expected, staged });
  }
  if (writes.length > 0) await checkWrites(folder, files.keys(), writes);
  return { writes, digests };
}

async function bytesOf(
  { trees }: OpenCopy,
  tree: Tree,
  node: Revision,
): Promise<Uint8Array | AsyncIterable<Uint8Array>> {
  if (node.class === RESOURCE_CLASS) return bytesOfModel(tree, node, trees.metamodel);
  const content = contentOf(node);
  return content ? createReadStream(trees.blobs.pathOf(content.id)) : new Uint8Array();
}
