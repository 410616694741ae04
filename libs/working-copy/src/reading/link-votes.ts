/**
 * A rewrite can change a file whose model stays the same, because a link names its target by the path of its file and by
 * its place there. The old spelling of such a link is a sign of a stale editor, and would lead to the wrong object.
 */
import { ExternalReference, linksOf, Sequence, slotIn, type Link, type Revision } from "@orrery/model";
import { resolvePath, splitUri } from "@orrery/xmi";
import type { Tree } from "../tree/tree.js";

export interface SavedLinks {
  /** The files as they read if none of them is stale. */
  readonly saved: Tree;
  /** The paths in the repository of all files that were saved. */
  readonly savedPaths: ReadonlySet<string>;
}

/** Each link that a rewrite has respelled votes 1 if the saved file has the old spelling, and -1 if it has the new. */
export function votesOnLinks({ saved, savedPaths }: SavedLinks, resource: string, before: Tree, after: Tree): number {
  const isRespelled = (target: string): boolean => {
    const from = before.resourceOf(target);
    const to = after.resourceOf(target);
    if (from === undefined || to === undefined || from === resource || to === resource) return false;
    const isUntouched = before.models.get(from)?.isLike(after.models.get(to)) && before.nodes.isLike(after.nodes);
    return !isUntouched && addressOf(before, target) !== addressOf(after, target);
  };
  const layers = after.models.get(resource)?.layers ?? [];
  const respelled = new Set(layers.flatMap(({ links }) => links.targets).filter(isRespelled));
  if (respelled.size === 0) return 0;

  let sum = 0;
  for (const holder of after.objectsOf(resource)) {
    for (const link of linksOf(holder).filter(({ target }) => respelled.has(target))) {
      const own = saved.get(holder.id);
      const old = before.get(holder.id);
      if (!own || !old || !hasLink(old, link)) continue;
      // If the target's file was saved too, the link fits that file in either case.
      if (hasLink(own, link) && savedPaths.has(saved.pathOf(saved.resourceOf(link.target) as string))) continue;
      const has = addressesIn(saved, own, link);
      sum += Number(has.has(addressOf(before, link.target))) - Number(has.has(addressOf(after, link.target)));
    }
  }
  return sum;
}

function hasLink(holder: Revision, { reference, target }: Link): boolean {
  return linksOf(holder).some((link) => link.reference === reference && link.target === target);
}

function addressOf(tree: Tree, id: string): string {
  const document = tree.document(tree.resourceOf(id) as string);
  return `${document.path}#${document.fragmentOf(id)}`;
}

/** Returns what an object has in the feature of a link, including the URIs that lead nowhere. */
function addressesIn(tree: Tree, holder: Revision, { feature }: Link): Set<string> {
  const path = tree.pathOf(tree.resourceOf(holder.id) as string);
  const slot = slotIn(holder, feature);
  const uris = (slot instanceof Sequence ? slot.toArray() : [slot]).flatMap((value) => {
    if (!(value instanceof ExternalReference)) return [];
    const [file, fragment] = splitUri(value.uri);
    return `${resolvePath(path, file)}#${fragment}`;
  });
  const targets = linksOf(holder).filter((link) => link.feature === feature && tree.resourceOf(link.target));
  return new Set([...uris, ...targets.map(({ target }) => addressOf(tree, target))]);
}
