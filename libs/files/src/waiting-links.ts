/** Finds the stored URIs that name the files of an import, and says which of them stay URIs. */
import { posix } from "node:path";
import { OrreryError } from "@orrery/protocol";
import {
  linksInto,
  referencedPaths,
  waitingLinksOf,
  type FileWarning,
  type LinkedFiles,
  type ParsedFile,
  type WaitingLink,
} from "@orrery/xmi";
import type { StoredModel } from "./stored-model.js";

const NO_TARGET = "no object there can take the reference. Check the URI";
const REMEDY = "To link them, export both files and import them together";

export interface WaitingLinks {
  /** The links that the import may turn into references. Their holders are loaded into its snapshot. */
  readonly open: WaitingLink[];
  /** The links that must stay URIs, each with the reason. */
  readonly barred: Map<WaitingLink, string>;
}

/** `excluded` has the holders that an earlier attempt was not allowed to change. */
export async function findWaitingLinks(
  files: readonly ParsedFile[],
  head: StoredModel,
  base: StoredModel,
  excluded: ReadonlySet<string>,
): Promise<WaitingLinks> {
  const paths = new Set(files.map(({ path }) => path));
  const ids = await head.holdersOfUris([...new Set([...paths].map((path) => posix.basename(path)))]);
  const linksIn = async (snapshot: StoredModel): Promise<WaitingLink[]> => {
    await snapshot.load({ ids });
    return ids
      .flatMap((id) => {
        const path = snapshot.readablePathOf(id);
        return path === undefined || paths.has(path) ? [] : waitingLinksOf(snapshot.get(id), path);
      })
      .filter(({ path }) => paths.has(path));
  };
  const links = await linksIn(head);
  const atBase = new Map((base === head ? links : await linksIn(base)).map((link) => [keyOf(link), link]));
  const found: WaitingLinks = { open: [], barred: new Map() };
  for (const link of links) {
    const same = atBase.get(keyOf(link));
    if (!same) found.barred.set(link, `it is newer than the base of this import. ${REMEDY}`);
    else if (head.objects.get(link.source)?.access) found.barred.set(link, `you may not change it. ${REMEDY}`);
    else if (excluded.has(link.source)) found.barred.set(link, `it is locked or could not be changed. ${REMEDY}`);
    else found.open.push(same);
  }
  return found;
}

/** Returns the holders of waiting links that a refusal may be due to, so that the import can do without them. */
export function holdersInTheWay(thrown: unknown, holders: ReadonlySet<string>): string[] {
  if (!(thrown instanceof OrreryError)) return [];
  const named = thrown.problems.flatMap(({ object = "" }) => (holders.has(object) ? object : []));
  return named.length === 0 && thrown.code === "PERMISSION_DENIED" ? [...holders] : named;
}

/** Warns of the links into new files that stay URIs, once for each pair of files and each reason. */
export function warningsOf(
  { open, barred }: WaitingLinks,
  { files, arrived }: LinkedFiles,
  base: StoredModel,
): FileWarning[] {
  const names = new Map(files.map(({ path, source }) => [path, source.name]));
  const linked = new Set(arrived);
  const unmatched = open.filter((link) => !linked.has(link)).map((link) => [link, NO_TARGET] as const);
  const warnings = new Map<string, FileWarning>();
  for (const [{ sourcePath, path, value }, reason] of [...barred, ...unmatched]) {
    if (base.nodes.has(path)) continue;
    const key = JSON.stringify([sourcePath, path, reason]);
    const message = `${sourcePath} refers to this file by ${value.uri}, which stays a URI, since ${reason}.`;
    if (!warnings.has(key)) warnings.set(key, { file: names.get(path) ?? path, line: 1, column: 1, message });
  }
  return [...warnings.values()];
}

/** An import reads its files' URIs at its base, so those into files that have arrived since stay URIs. */
export async function warnOfNewerFiles(
  files: readonly ParsedFile[],
  head: StoredModel,
  base: StoredModel,
): Promise<FileWarning[]> {
  if (base === head) return [];
  const paths = referencedPaths(files).filter((path) => !base.nodes.has(path));
  await head.load({ paths });
  const newer = new Set(paths.filter((path) => head.nodes.has(path)));
  return files.flatMap((file) =>
    linksInto(file, newer).map(({ path, ...place }) => ({
      ...place,
      message: `The links to ${path} stay URIs, since that file is newer than the base of this import. ${REMEDY}.`,
    })),
  );
}

export function keyOf({ source, feature, value, path }: WaitingLink): string {
  return JSON.stringify([source, feature.number, value.uri, path]);
}
