/**
 * Settles the links that lead from files that were not saved to objects that are gone. Reading such a file again would
 * not do: without ids, its links may now name the neighbours of their targets.
 */
import { newId } from "@orrery/client/low-level";
import {
  Entry,
  ExternalReference,
  linkOf,
  linksOf,
  normalSlot,
  Sequence,
  UNWRITTEN,
  type Revision,
  type Value,
} from "@orrery/model";
import { parseFile, placeOf, resolvePath, splitUri, type FileWarning, type ProvisionalMetamodel } from "@orrery/xmi";
import { textOfModel } from "../tree/render.js";
import type { Scope } from "../tree/scope.js";
import type { Tree } from "../tree/tree.js";

/** Each such link stays as the URI that its file has, or is dropped if that URI now leads to another object. */
export function settleDanglingLinks(
  scope: Scope,
  metamodel: ProvisionalMetamodel,
  before: Tree,
  after: Tree,
): { tree: Tree; warnings: FileWarning[] } {
  const isGone = (target: string): boolean => !after.get(target) && before.get(target) !== undefined;
  const overlay = new Map<string, Revision>();
  const warnings: FileWarning[] = [];
  for (const resource of after.resourcesLinkingTo(isGone)) {
    const name = scope.pathOf(after, resource);
    const holders = [...after.objectsOf(resource)].filter((x) => linksOf(x).some(({ target }) => isGone(target)));
    if (name === undefined || holders.length === 0) continue;
    const path = before.pathOf(resource);
    const text = textOfModel(before, before.get(resource) as Revision, metamodel.current);
    const file = parseFile({ name, path, text }, metamodel, newId);
    const uris = new Map<string, ExternalReference>();
    for (const reference of file.references) {
      const { uri, className, bare } = reference;
      const target = bare ? undefined : targetOf(before, path, uri);
      if (target === undefined || !isGone(target)) continue;
      const stays = targetOf(after, path, uri) === undefined;
      if (stays) uris.set(target, new ExternalReference(uri, className));
      const fate = stays ? "leads nowhere, and stays a URI" : "is removed, since its target is gone";
      warnings.push({ ...placeOf(file, reference), message: `the link to ${uri} ${fate}.` });
    }
    for (const holder of holders) overlay.set(holder.id, withUris(holder, isGone, uris));
  }
  return { tree: after.with(overlay), warnings };
}

function targetOf(tree: Tree, base: string, uri: string): string | undefined {
  const [file, fragment] = splitUri(uri);
  const node = tree.paths.get(resolvePath(base, file) ?? "");
  return node && tree.models.has(node.id) && fragment ? tree.document(node.id).find(fragment) : undefined;
}

function withUris(
  holder: Revision,
  isGone: (target: string) => boolean,
  uris: ReadonlyMap<string, ExternalReference>,
): Revision {
  const values = holder.class.slots.map((feature, index) => {
    const slot = holder.values[index];
    if (slot === undefined || feature === UNWRITTEN) return slot;
    const settle = (value: Value): Value[] => {
      const link = linkOf(feature, value);
      if (!link || !isGone(link.target)) return [value];
      // The place of an object is no reference, so it cannot be a URI.
      const uri = feature.owner ? uris.get(link.target) : undefined;
      if (!uri) return [];
      return [value instanceof Entry ? new Entry(value.feature, uri) : uri];
    };
    if (!(slot instanceof Sequence)) return settle(slot)[0];
    return normalSlot(feature, Sequence.of(slot.toArray().flatMap(settle)));
  });
  return { ...holder, values };
}
