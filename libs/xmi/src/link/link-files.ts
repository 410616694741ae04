/** Turns parsed files into changes: resolves their references, and compares them with the resources they replace. */
import {
  changesBetween,
  Entry,
  ExternalReference,
  hasLayout,
  sameValue,
  Sequence,
  UNWRITTEN,
  type Change,
  type Metamodel,
  type Revision,
  type Value,
} from "@orrery/model";
import type { Document } from "../document/document.js";
import { valuesOf } from "../document/feature-values.js";
import type { FilePlace } from "../errors/invalid-file.js";
import { settleLayout } from "./settle-layout.js";
import { adoptIds } from "../matching/adopt-ids.js";
import { matchObjects } from "../matching/match-objects.js";
import { keepUnserializedValues } from "../matching/unserialized-values.js";
import { OtherEnds } from "./other-ends.js";
import type { FileWarning, NewObject, ParsedFile } from "../parsed/parsed-file.js";
import { repeatWarning, setUniqueList } from "../document/repeats.js";
import { faultAt, placeOf, Resolver } from "./resolver.js";
import { resolvePath, splitUri } from "../syntax/uri.js";
import { resolveWaiting, type WaitingLink } from "./waiting-links.js";
import { WrittenReference } from "../document/written-reference.js";
import type { StoredObjects } from "./stored-objects.js";

/** A reference whose target was not found, with its position in the imported file. It is stored as a URI. */
export interface UnresolvedReference extends FilePlace {
  /** The URI of the reference's target. */
  readonly uri: string;
}

export interface LinkedFiles {
  /** The parsed files, whose objects now have their final ids. */
  readonly files: readonly ParsedFile[];
  /** The new objects, not including their resources. */
  readonly created: Revision[];
  /**
   * The changes to objects of replaced resources, and to objects elsewhere that gain or lose an end of a two-way
   * reference.
   */
  readonly updates: Change[];
  /** The paths of the replaced resources whose objects change. */
  readonly edited: ReadonlySet<string>;
  /** The ids of the stored objects whose match was a guess. See `Matching`. */
  readonly guessed: string[];
  /** The waiting links that became references. */
  readonly arrived: WaitingLink[];
  readonly unresolved: UnresolvedReference[];
  readonly warnings: FileWarning[];
}

/** Throws if a reference within one of the files does not resolve. It is for an import that stops before linking. */
export function checkReferences(files: readonly ParsedFile[]): void {
  new Resolver(files, [], new Map()).resolve();
}

/** Returns the paths of other files that these files refer to. */
export function referencedPaths(files: readonly ParsedFile[]): string[] {
  const paths = new Set<string | undefined>();
  for (const { path, references } of files) {
    const uris = new Set(references.filter(({ bare }) => !bare).map(({ uri }) => splitUri(uri)[0]));
    for (const uri of uris) paths.add(resolvePath(path, uri));
  }
  for (const { path } of files) paths.delete(path);
  return [...paths].filter((path) => path !== undefined);
}

/** Maps the URIs in a file's attribute values and schema locations to the paths of the files that they name. */
export function namedFiles({ path, uris }: ParsedFile): Map<string, string> {
  const files = uris.map((uri) => splitUri(uri)[0]).filter((uri) => uri !== "");
  return new Map(
    files.flatMap((uri) => [resolvePath(path, uri)].flatMap((named) => (named ? [[uri, named] as const] : []))),
  );
}

/**
 * Links the files, and modifies them in the process. A file replaces the `existing` document at its path, if there is
 * one. `stored` must have every object of those documents, the objects that the replaced ones are linked to, and the
 * containers of all these. It must also have the holders of the `waiting` links, which are stored URIs that point into
 * these files.
 */
export function linkFiles(
  parsed: readonly ParsedFile[],
  metamodel: Metamodel,
  existing: readonly Document[] = [],
  stored: StoredObjects = new Map(),
  waiting: readonly WaitingLink[] = [],
): LinkedFiles {
  const paths = new Set(parsed.map(({ path }) => path));
  const previous = existing.filter(({ path }) => paths.has(path));
  let resolver = new Resolver(parsed, existing, stored);
  resolver.resolve();
  const matching = previous.length > 0 ? matchObjects(previous, resolver.documents) : undefined;
  if (matching) {
    resolver = new Resolver(
      parsed.map((file) => adoptIds(file, matching.ids)),
      existing,
      stored,
    );
  }
  const { files, objects } = resolver;
  const replaced = new Map(previous.flatMap(({ objects, path }) => objects.map((id) => [id, path])));
  const late = waiting.map((link) => resolveWaiting(link, resolver, (id) => !replaced.has(id)));
  const updates = completeReferences(
    resolver,
    stored,
    replaced,
    late.filter((reference) => reference !== undefined),
  );
  const arrived = waiting.filter((_, index) => late[index]?.target !== undefined);
  for (const file of files) settleLayout(file, resolver, stored, metamodel);

  // A resource without a layout was stored without its notes, so adding them does not count as an edit.
  const hadNotes = new Set(files.filter(({ resource }) => hasLayout(stored.get(resource))).map(({ path }) => path));
  const isEdit = (path: string, { kind, deltas }: Change): boolean =>
    kind !== "update" || hadNotes.has(path) || deltas.some(({ feature }) => feature !== UNWRITTEN);
  const edited = new Set<string>();
  for (const [id, path] of replaced) {
    const before = stored.get(id) as Revision;
    const after = objects.get(id);
    if (after) keepUnserializedValues(before, after);
    const changes = changesBetween(before, after);
    if (changes.some((change) => isEdit(path, change))) edited.add(path);
    updates.push(...changes);
  }
  const created = [...objects.values()].filter(({ id }) => !replaced.has(id));
  const unresolved = files.flatMap((file) =>
    file.references
      .filter(({ target }) => target === undefined)
      .map((reference) => ({ ...placeOf(file, reference), uri: reference.uri })),
  );
  const warnings = files.flatMap((file) => file.warnings);
  return { files, created, updates, edited, guessed: matching?.guessed ?? [], arrived, unresolved, warnings };
}

/**
 * Writes the targets and the missing opposite ends into the files' objects. Returns the changes to objects elsewhere.
 */
function completeReferences(
  resolver: Resolver,
  stored: StoredObjects,
  replaced: ReadonlyMap<string, string>,
  late: readonly WrittenReference[],
): Change[] {
  const { files, objects } = resolver;
  const wasUri = (reference: WrittenReference): boolean => {
    const before = stored.get(reference.source);
    return before !== undefined && valuesOf(before, reference.feature).some((value) => sameValue(value, reference));
  };
  const ends = new OtherEnds(objects, stored, replaced, (base, uri) => resolver.find(base, uri)?.object);
  const edits: [ParsedFile, WrittenReference][] = [];
  for (const file of files) {
    for (const reference of file.references) {
      if (reference.target === undefined) continue;
      const inside = objects.has(reference.target);
      // A target that has appeared at a URI since the last import is not an edit of this file, so the URI stays.
      if (!inside && wasUri(reference)) reference.target = undefined;
      else ends.note(reference, reference.targetPath === file.path);
      if (inside && stored.has(reference.source) && reference.feature.opposite) edits.push([file, reference]);
    }
  }
  for (const reference of late) ends.noteArrived(reference);
  ends.match();
  // A first import keeps a contradicted reference as a URI. Doing so here would ignore half of somebody's edit.
  const [file, stale] = edits.find(([, reference]) => reference.target === undefined && !wasUri(reference)) ?? [];
  if (file && stale) {
    const { name, opposite } = stale.feature;
    const cause = `${name} refers to "${stale.uri}", whose ${opposite?.name} says otherwise. Make both ends agree.`;
    throw faultAt(file, stale, cause);
  }
  for (const each of files) putTargets(each, objects);
  return ends.complete();
}

function putTargets(file: ParsedFile, objects: ReadonlyMap<string, NewObject>): void {
  const settled = new Set<unknown>();
  for (const reference of file.references) {
    const { source, feature: member, target } = reference;
    const object = objects.get(source) as NewObject;
    const feature = member.group ?? member;
    const index = object.class.slotOf(feature);
    const slot = object.values[index];
    if (!(slot instanceof Sequence)) {
      object.values[index] = member.container && target !== undefined ? undefined : settle(reference);
    } else if (!settled.has(slot)) {
      const list = slot.toArray().map(settle);
      if (!feature.unique) object.values[index] = Sequence.of(list);
      else if (setUniqueList(object, feature, list)) {
        file.warnings.push({ ...placeOf(file, reference), message: repeatWarning(feature) });
      }
      settled.add(object.values[index]);
    }
  }
}

function settle(value: Value): Value {
  if (value instanceof Entry) return new Entry(value.feature, settle(value.value));
  if (!(value instanceof WrittenReference)) return value;
  return value.target ?? new ExternalReference(value.uri, value.className);
}
