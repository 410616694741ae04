/**
 * A waiting link is a stored URI whose file has not been imported yet. When that file is imported, the URI becomes a
 * reference, before its target can move.
 */
import {
  Entry,
  ExternalReference,
  UNWRITTEN,
  valueKey,
  type Draft,
  type Feature,
  type Revision,
  type Value,
} from "@orrery/model";
import { valuesIn } from "../document/feature-values.js";
import type { FilePlace } from "../errors/invalid-file.js";
import type { ParsedFile } from "../parsed/parsed-file.js";
import { placeOf, type Resolver } from "./resolver.js";
import { resolvePath, splitUri } from "../syntax/uri.js";
import { WrittenReference } from "../document/written-reference.js";

export interface WaitingLink {
  /** The id of the stored object that holds the URI, and the path of its resource. */
  readonly source: string;
  readonly sourcePath: string;
  readonly feature: Feature;
  readonly value: ExternalReference;
  /** The path of the file that the URI names. */
  readonly path: string;
}

/** Returns the URIs of a stored object that name files of the repository, not counting its container. */
export function waitingLinksOf(object: Revision, sourcePath: string): WaitingLink[] {
  return object.class.slots.flatMap((slotted, index) => {
    if (slotted === UNWRITTEN || slotted.container) return [];
    return valuesIn(object.values[index]).flatMap((item) => {
      const { feature, value } = item instanceof Entry ? item : { feature: slotted, value: item };
      if (!(value instanceof ExternalReference)) return [];
      const path = resolvePath(sourcePath, splitUri(value.uri)[0]);
      return path === undefined ? [] : [{ source: object.id, sourcePath, feature, value, path }];
    });
  });
}

/** Returns the position of a file's first reference to each of these paths. */
export function linksInto(file: ParsedFile, paths: ReadonlySet<string>): (FilePlace & { readonly path: string })[] {
  const left = new Set(paths);
  return file.references.flatMap((reference) => {
    const path = left.size > 0 ? resolvePath(file.path, splitUri(reference.uri)[0]) : undefined;
    return path !== undefined && left.delete(path) ? { ...placeOf(file, reference), path } : [];
  });
}

/**
 * Returns the link as a reference if it leads to a new object. An object that was stored earlier may not be the
 * intended target.
 */
export function resolveWaiting(
  { source, sourcePath, feature, value }: WaitingLink,
  resolver: Resolver,
  isNew: (id: string) => boolean,
): WrittenReference | undefined {
  const found = resolver.find(sourcePath, value.uri);
  const target = found && isNew(found.object) ? resolver.objects.get(found.object) : undefined;
  if (!found || !target || (feature.targetClass && !target.class.isA(feature.targetClass))) return undefined;
  const reference = new WrittenReference(value.uri, value.className, source, feature, 0, false);
  reference.target = found.object;
  reference.targetPath = found.path;
  return reference;
}

/** Replaces URIs with the references' targets. A unique list gets each target only once. */
export function replaceUris(draft: Draft, references: readonly WrittenReference[]): void {
  const targets = new Map(references.map(({ feature, uri, target }) => [`${feature.number} ${uri}`, target]));
  const linked = (feature: Feature, value: Value): Value | undefined => {
    if (value instanceof ExternalReference) return targets.get(`${feature.number} ${value.uri}`);
    const inner = value instanceof Entry ? linked(value.feature, value.value) : undefined;
    return inner === undefined ? undefined : new Entry((value as Entry).feature, inner);
  };
  // `$unwritten` is included because it holds the repeats of a list.
  for (const feature of new Set([...references.map((each) => each.feature.group ?? each.feature), UNWRITTEN])) {
    const values = valuesIn(draft.values[draft.class.slotOf(feature)]);
    const held = new Set<unknown>();
    let removed = 0;
    values.forEach((old, at) => {
      const value = linked(feature, old);
      if (value === undefined) return;
      if (!feature.many) return draft.set(feature, value);
      const index = at - removed;
      draft.edit(feature, { kind: "remove", index, values: [old], to: 0 });
      const isUnique = feature !== UNWRITTEN && (value instanceof Entry ? value.feature : feature).unique;
      if (isUnique && held.has(valueKey(value))) removed++;
      else draft.edit(feature, { kind: "insert", index, values: [value], to: 0 });
      held.add(valueKey(value));
    });
  }
}
