/** Which resource holds each object. It follows from the containers, so it is worked out here and never logged. */
import { containerOf, linksOf, NODE_CLASS, parentOf, RESOURCE, singleOf, type Revision } from "@orrery/model";
import type { Head, ObjectAtHead } from "../../leader/head.js";

/** An object that did not change, but is in another resource because something above it moved. */
export interface Relocated {
  readonly revision: Revision;
  readonly owningNode: string;
  readonly oldOwningNode: string;
}

/**
 * Takes the revisions that a commit leaves (undefined: deleted) and at least those that they replace, and gives the home
 * of each living one.
 */
export async function assignOwningNodes(
  head: Head,
  afters: ReadonlyMap<string, Revision | undefined>,
  befores: ReadonlyMap<string, ObjectAtHead>,
): Promise<{ owningNodes: Pick<Map<string, string>, "get">; relocated: Relocated[] }> {
  const stored = new Map(befores);
  const fetch = async (ids: string[]): Promise<void> => {
    for (const [id, found] of await head.get(ids.filter((id) => !stored.has(id)))) stored.set(id, found);
  };
  const revisionOf = (id: string): Revision => afters.get(id) ?? (stored.get(id) as ObjectAtHead).revision;

  const ownNodeOf = (revision: Revision): string | undefined =>
    revision.class.isA(NODE_CLASS)
      ? ((containerOf(revision) as string | undefined) ?? "")
      : (singleOf(revision, RESOURCE) as string | undefined);

  /** Of containers, and of what has moved. Most new objects are neither. */
  const found = new Map<string, string>();
  const moved: string[] = [];
  for (const [id, after] of afters) {
    const before = stored.get(id);
    if (!after || (before && parentOf(before.revision) === parentOf(after))) continue;
    const path = before ? [id] : [];
    let owningNode = ownNodeOf(after);
    for (let at = containerOf(after) as string; (owningNode ??= found.get(at)) === undefined;) {
      if (!afters.has(at) && !stored.has(at)) await fetch([at]);
      const revision = revisionOf(at);
      path.push(at);
      owningNode = ownNodeOf(revision);
      at = containerOf(revision) as string;
    }
    for (const step of path) found.set(step, owningNode);
    if (before && before.owningNode !== owningNode && !after.class.isA(NODE_CLASS)) moved.push(id);
  }

  const relocated: Relocated[] = [];
  const visited = new Set(moved);
  for (let level = moved; level.length > 0;) {
    const below = level.flatMap((parent) =>
      linksOf(revisionOf(parent)).flatMap((link) => (link.reference.containment ? [{ parent, id: link.target }] : [])),
    );
    await fetch(below.map(({ id }) => id));
    level = [];
    for (const { parent, id } of below) {
      if (visited.has(id) || parentOf(revisionOf(id)) !== parent) continue;
      const [owningNode, oldOwningNode] = [found.get(parent) as string, stored.get(id)?.owningNode];
      visited.add(id);
      found.set(id, owningNode);
      level.push(id);
      if (!afters.has(id) && oldOwningNode !== undefined && oldOwningNode !== owningNode) {
        relocated.push({ revision: revisionOf(id), owningNode, oldOwningNode });
      }
    }
  }

  const get = (id: string): string | undefined => {
    const after = afters.get(id);
    return (
      after &&
      (found.get(id) ?? stored.get(id)?.owningNode ?? ownNodeOf(after) ?? found.get(containerOf(after) as string))
    );
  };
  return { owningNodes: { get }, relocated };
}
