/** Resolves the references of parsed files, among themselves and against resources that the repository has. */
import { Entry, ExternalReference, Sequence, type Change, type Revision, type State, type Value } from "@orrery/model";
import { Document } from "./document.js";
import type { FilePlace } from "./invalid-file.js";
import { OtherEnds } from "./other-ends.js";
import type { NewObject, ParsedFile } from "./parse-file.js";
import { resolvePath, splitUri } from "./uri.js";
import { WrittenReference } from "./written-reference.js";

export interface UnresolvedReference extends FilePlace {
  readonly uri: string;
}

export interface LinkedFiles {
  /** The objects of the files, without their resources. */
  readonly created: Revision[];
  /** The other ends that objects of the repository gain. */
  readonly updates: Change[];
  readonly unresolved: UnresolvedReference[];
}

/** The paths outside these files that their references name. */
export function referencedPaths(files: readonly ParsedFile[]): string[] {
  const paths = new Set<string | undefined>();
  for (const { path, references } of files) {
    const uris = new Set(references.filter(({ bare }) => !bare).map(({ uri }) => splitUri(uri)[0]));
    for (const uri of uris) paths.add(resolvePath(path, uri));
  }
  for (const { path } of files) paths.delete(path);
  return [...paths].filter((path) => path !== undefined);
}

/** Uses the files up. `stored` has every object of the `existing` documents, and whatever contains them. */
export function linkFiles(
  files: readonly ParsedFile[],
  existing: readonly Document[] = [],
  stored: ReadonlyMap<string, Revision> = new Map(),
): LinkedFiles {
  const objects = new Map<string, NewObject>();
  for (const file of files) for (const object of file.objects) objects.set(object.id, object);
  const stateOf = (id: string): State => objects.get(id) ?? (stored.get(id) as State);
  const documents = new Map(existing.map((document) => [document.path, document]));
  for (const { path, roots } of files) documents.set(path, new Document(path, roots, stateOf));

  const find = (base: string, uri: string): { object: string; path: string } | undefined => {
    const [file, fragment] = splitUri(uri);
    const document = documents.get(resolvePath(base, file) ?? "");
    const object = fragment === undefined ? undefined : document?.find(fragment);
    return document && object !== undefined ? { object, path: document.path } : undefined;
  };
  const ends = new OtherEnds(objects, stored, (base, uri) => find(base, uri)?.object);
  for (const file of files) {
    const found = new Map<string, ReturnType<typeof find>>();
    for (const reference of file.references) {
      const { uri, feature, bare } = reference;
      let target = found.get(uri);
      if (!target) found.set(uri, (target = find(file.path, uri)));
      // Of several objects with one id, EMF takes the last that it has read by then.
      const holders = bare ? documents.get(file.path)?.holdersOf(uri.slice(1)) : undefined;
      const earlier = holders?.findLast((id) => (objects.get(id) as NewObject).tagEnd < reference.tagEnd);
      if (earlier) target = { object: earlier, path: file.path };
      const type = target && stateOf(target.object).class;
      if (target && type && (!feature.targetClass || type.isA(feature.targetClass))) {
        reference.target = target.object;
        ends.note(reference, target.path, target.path === file.path);
      } else if (bare) {
        const what = type ? `a ${type.name} and not a ${feature.targetClass?.name}` : "not in the file";
        throw file.source.fault(
          offsetOf(file, reference),
          `${feature.name} refers to "${uri.slice(1)}", which is ${what}.`,
        );
      }
    }
  }
  ends.match();
  for (const file of files) putTargets(file, objects);
  const updates = ends.complete();
  const unresolved = files.flatMap((file) =>
    file.references
      .filter(({ target }) => target === undefined)
      .map((reference) => ({ ...file.source.place(offsetOf(file, reference)), uri: reference.uri })),
  );
  return { created: [...objects.values()], updates, unresolved };
}

function offsetOf(file: ParsedFile, { tagEnd, attribute }: WrittenReference): number {
  return file.source.startOf(tagEnd, attribute);
}

function putTargets(file: ParsedFile, objects: ReadonlyMap<string, NewObject>): void {
  let previous: WrittenReference | undefined;
  const settled = new Set<unknown>();
  for (const reference of file.references) {
    const { source, feature: member, target } = reference;
    if (previous?.source === source && previous.feature === member) continue;
    previous = reference;
    const { values, class: type } = objects.get(source) as NewObject;
    const feature = member.group ?? member;
    const index = type.slotOf(feature);
    const slot = values[index];
    if (!(slot instanceof Sequence)) {
      values[index] = member.container && target !== undefined ? undefined : settle(reference);
    } else if (!settled.has(slot)) {
      const list = slot.toArray();
      if (feature.unique && list.length > 1) refuseRepeats(file, list);
      settled.add((values[index] = Sequence.of(list.map(settle))));
    }
  }
}

function settle(value: Value): Value {
  if (value instanceof Entry) return new Entry(value.feature, settle(value.value));
  if (!(value instanceof WrittenReference)) return value;
  return value.target ?? new ExternalReference(value.uri, value.className);
}

function refuseRepeats(file: ParsedFile, list: readonly Value[]): void {
  const seen = new Set<string>();
  for (const value of list) {
    if (!(value instanceof WrittenReference)) continue;
    const key = value.target ?? `<${value.uri}`;
    if (seen.has(key)) {
      const cause = `${value.feature.name} refers to "${value.uri}" twice. Remove one, or declare it with unique="false".`;
      throw file.source.fault(offsetOf(file, value), cause);
    }
    seen.add(key);
  }
}
