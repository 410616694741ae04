/** Finds out what the files of a working copy say now. It changes neither them nor the state. */
import { existsSync } from "node:fs";
import type { Session } from "@orrery/client";
import type { Metamodel } from "@orrery/model";
import { hasCode, OrreryError } from "@orrery/protocol";
import { findMetamodels, PackageFinder, ProvisionalMetamodel, readMetamodels, type FileWarning } from "@orrery/xmi";
import type { OpenCopy } from "../copy/open-copy.js";
import { scan, stampOf, type ScannedFile } from "../disk/scan.js";
import type { MergeInput } from "../merging/merge-input.js";
import { mergeWhole } from "../merging/merge-trees.js";
import { fetchOutside } from "../remote/fetch-tree.js";
import { baseOf, type FileConflict } from "../storage/state.js";
import { affectedFiles, textDiffers } from "../tree/render.js";
import type { Tree } from "../tree/tree.js";
import { isFile } from "./folders.js";
import { readEdits, type ReadContext, type ReadEdits } from "./read-edits.js";
import { readValueEdits } from "./read-value-edits.js";
import { findStaleGroups, type StaleGroup } from "./stale-groups.js";

export interface ReadOptions {
  /** With a session, the packages that the files need are registered, and new links to other folders are followed. */
  readonly session?: Session | undefined;
  /** Takes every file as it is, even one that looks as if a stale editor had saved it. */
  readonly asIs?: boolean | undefined;
  readonly formatting?: boolean | undefined;
}

export interface StaleFiles {
  readonly paths: readonly string[];
  /** These, and the files that the editor has saved or removed along with them. */
  readonly saved: readonly string[];
  /** What the editor has in memory. */
  readonly inEditor: Tree;
}

export interface Reading {
  /** The digests of all files that belong to the working copy, by path. */
  readonly digests: ReadonlyMap<string, string>;
  /** The model that the files stand for. It has the colleagues' changes that stale files lack. */
  readonly tree: Tree;
  /** What the files on disk say, apart from the `outdated` ones. */
  readonly onDisk: Tree;
  /** The paths whose text lags behind: stale files, and those with links to objects or files that have moved. */
  outdated(): string[];
  /** The paths that have been saved, added or removed since the state was last saved. */
  readonly saved: readonly string[];
  /** The stale files, in groups that stem from one tree. */
  readonly stale: readonly StaleFiles[];
  /** The merges by which stale files got the colleagues' changes back. */
  readonly merges: readonly { readonly input: MergeInput; readonly conflicts: readonly FileConflict[] }[];
  /** The files that differ from the tree in their formatting alone. */
  readonly reformatted: readonly string[];
  readonly guessed: readonly string[];
  readonly warnings: readonly FileWarning[];
  /** Is true if the files need packages or models that only a server can supply. Such a reading must not be saved. */
  readonly isProvisional?: boolean;
}

/** A tool that is saving changes files while they are read. Registering packages also takes another reading. */
const MOST_READINGS = 6;

export async function readFolder(copy: OpenCopy, options: ReadOptions = {}): Promise<Reading> {
  const { session } = options;
  // A file whose new formatting an earlier command has passed over counts as unchanged, unless formatting is asked for.
  const reformatted = new Set(options.formatting ? copy.state.reformatted : []);
  const askedFor = new Set<string>();
  let searchesPackages = false;
  for (let count = 0; count < MOST_READINGS; count++) {
    const digests = new Map(copy.state.digests);
    const files = await scan(copy.folder, digests.keys());
    const changed = [...files.values()].filter(
      ({ path, digest }) => digests.get(path) !== digest || reformatted.has(path),
    );
    const missing = [...digests.keys()].filter((path) => !files.has(path));
    if (changed.length + missing.length === 0) return recordedReading(copy);
    const isBeingSaved = (): boolean => changed.some(({ name, stamp }) => stampOf(name) !== stamp);

    // Searching an installation takes long, and the packages of known files are registered unless the reading fails.
    searchesPackages ||= changed.some(({ path }) => !digests.has(path));
    const context = await contextOf(copy, options, searchesPackages);
    let reading: Reading;
    try {
      reading = await readChanged(context, options, files, changed, missing);
    } catch (error) {
      const mayLackPackage = !searchesPackages && copy.state.metamodels.length > 0 && hasCode(error, "INVALID_FILE");
      if (!mayLackPackage && !isBeingSaved()) throw error;
      searchesPackages = true;
      continue;
    }
    if (isBeingSaved()) continue;
    const outside = [...context.outside].filter((path) => !askedFor.has(path));
    for (const path of outside) askedFor.add(path);
    if (!session) return { ...reading, isProvisional: context.metamodel.added.length + outside.length > 0 };
    if (!(await fetchMissing(copy, session, context.metamodel, outside))) return reading;
  }
  throw new OrreryError("UNAVAILABLE", "The files keep changing. Wait until the tool has saved them, and try again.");
}

/** Returns the reading of files that are as the state has recorded them. */
export function recordedReading({ known, state }: OpenCopy): Reading {
  const nothing = { outdated: () => [], saved: [], stale: [], merges: [], warnings: [] };
  return {
    digests: new Map(state.digests),
    tree: known,
    onDisk: known,
    reformatted: state.reformatted,
    guessed: state.guessed,
    ...nothing,
  };
}

async function contextOf(copy: OpenCopy, { formatting = false }: ReadOptions, searches: boolean): Promise<ReadContext> {
  const metamodel = new ProvisionalMetamodel(copy.trees.metamodel);
  // A place that has gone must not stop every command. A file that needs it says which package is missing.
  const places = searches ? copy.state.metamodels.filter((place) => existsSync(place)) : [];
  const { packages, library } = await readMetamodels(await findMetamodels(places), metamodel.current, copy.signal);
  const added = packages.filter(({ nsUri }) => !metamodel.current.package(nsUri));
  if (added.length > 0) metamodel.add(added);
  const finder = new PackageFinder(library, metamodel);
  return { copy, metamodel, finder, plain: copy.state.plain, formatting, outside: new Set() };
}

async function readChanged(
  context: ReadContext,
  { asIs = false }: ReadOptions,
  files: ReadonlyMap<string, ScannedFile>,
  changed: readonly ScannedFile[],
  missing: readonly string[],
): Promise<Reading> {
  const { copy } = context;
  const { known, scope, trees } = copy;
  const valueEdits = missing.length === 0 ? await readValueEdits(copy, changed) : undefined;
  let fresh = valueEdits ?? (await readEdits(context, known, changed, missing));
  const groups = asIs ? [] : findStaleGroups(copy, fresh.tree, changed, missing);
  if (groups.length > 0) {
    const grouped = new Set(groups.flatMap(pathsOf));
    const others = changed.filter(({ path }) => !grouped.has(path));
    const othersMissing = missing.filter((path) => !grouped.has(path));
    fresh = await readEdits(context, known, others, othersMissing);
  }

  let { tree } = fresh;
  const stale: StaleFiles[] = [];
  const merges: Reading["merges"][number][] = [];
  const readings = [fresh];
  for (const group of groups) {
    const { base } = group;
    const removed = group.missing.filter((path) => isFile(base.paths.get(scope.absolute(path))));
    const edits = await readEdits(context, base, group.changed, removed);
    const input = { base, mine: edits.tree, theirs: tree, guessed: edits.guessed };
    const merged = await mergeWhole(trees, scope, input, "mine");
    tree = merged.tree;
    stale.push({ paths: group.stale, saved: pathsOf(group), inEditor: edits.tree });
    merges.push({ input, conflicts: merged.conflicts });
    readings.push(edits);
  }
  const metamodel = context.metamodel.current;
  const laggingIn = ({ paths, saved, inEditor }: StaleFiles): string[] =>
    saved.filter((path) => {
      const resource = inEditor.paths.get(scope.absolute(path))?.id;
      return paths.includes(path) || !resource || textDiffers(inEditor, fresh.tree, resource, metamodel);
    });
  return {
    digests: new Map([...files].map(([path, { digest }]) => [path, digest])),
    tree,
    onDisk: fresh.tree,
    outdated: () => [...stale.flatMap(laggingIn), ...withOutdatedLinks(copy, fresh, metamodel)],
    saved: [...changed.map(({ path }) => path), ...missing],
    stale,
    merges,
    reformatted: [
      ...copy.state.reformatted.filter((path) => !changed.some((file) => file.path === path)),
      ...readings.flatMap(({ reformatted }) => reformatted),
    ],
    guessed: [...new Set([...copy.state.guessed, ...readings.flatMap(({ guessed }) => guessed)])],
    warnings: readings.flatMap(({ warnings }) => warnings),
  };
}

function pathsOf({ changed, missing }: StaleGroup): string[] {
  return [...changed.map(({ path }) => path), ...missing];
}

/** The files that were not saved along with those whose objects they refer to, and now name them wrongly. */
function withOutdatedLinks(copy: OpenCopy, { tree, current, redirected }: ReadEdits, metamodel: Metamodel): string[] {
  const { known, scope } = copy;
  if (known.models.size === 0) return [];
  const { changed, linking } = affectedFiles(known, tree);
  const isOutdated = (id: string): boolean =>
    !current.has(id) &&
    tree.models.has(id) &&
    scope.pathOf(tree, id) !== undefined &&
    textDiffers(known, tree, id, metamodel);
  return [...redirected, ...[...changed, ...linking].filter(isOutdated)].flatMap((id) => scope.pathOf(tree, id) ?? []);
}

/** Registers the packages, and fetches the outside models, that a reading lacked. Returns whether there were any. */
async function fetchMissing(
  copy: OpenCopy,
  session: Session,
  metamodel: ProvisionalMetamodel,
  outside: readonly string[],
): Promise<boolean> {
  const { point } = baseOf(copy.state);
  if (metamodel.added.length > 0) {
    await session.state.requireClient().registerPackages(metamodel.added, copy.signal);
    await copy.trees.addPackages(session.state.metamodelAt(point));
  }
  const { base, known, trees } = copy;
  const overlay =
    outside.length > 0 ? await fetchOutside(copy.fetchOptions(session), { tree: base, point }, outside) : new Map();
  if (overlay.size > 0) {
    const widened = base.with(overlay);
    await copy.update({
      base: await trees.save(widened),
      known: await trees.save(known === base ? widened : known.with(overlay)),
    });
  }
  return metamodel.added.length + overlay.size > 0;
}
