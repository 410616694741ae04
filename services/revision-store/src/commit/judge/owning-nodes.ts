/**
 * Works out the owning node of each object: its resource, or for a node its folder. The owning node follows from the
 * containers, so it is derived here and never logged.
 */
import { containerOf, linksOf, NODE_CLASS, parentOf, RESOURCE, singleOf, type Revision } from "@orrery/model";
import type { Head, ObjectAtHead, Relocated } from "../../leader/head.js";

export interface OwningNodes {
  /** Gives the owning node of each object that the commit creates or changes. */
  readonly owningNodes: Pick<Map<string, string>, "get">;
  readonly relocated: Relocated[];
}

/**
 * `afters` holds the revisions that a commit leaves, with undefined for a deleted object. `befores` must hold at least
 * the revisions that those replace.
 */
export async function assignOwningNodes(
  head: Head,
  afters: ReadonlyMap<string, Revision | undefined>,
  befores: ReadonlyMap<string, ObjectAtHead>,
): Promise<OwningNodes> {
  const stored = new Map(befores);
  const fetch = async (ids: string[]): Promise<void> => {
    for (const [id, found] of await head.get(ids.filter((id) => !stored.has(id)))) stored.set(id, found);
  };
  const revisionOf = (id: string): Revision => afters.get(id) ?? (stored.get(id) as ObjectAtHead).revision;

  // First, walk up from each new or moved object until the owning node is known. To save memory, `found` records only
  // containers and moved objects. Most new objects are neither.
  const found = new Map<string, string>();
  const moved: string[] = [];
  for (const [id, after] of afters) {
    const before = stored.get(id);
    if (!after || (before && parentOf(before.revision) === parentOf(after))) continue;
    const path = before ? [id] : [];
    let container = containerOf(after) as string;
    let owningNode = statedOwningNode(after) ?? found.get(container);
    while (owningNode === undefined) {
      if (!afters.has(container) && !stored.has(container)) await fetch([container]);
      const revision = revisionOf(container);
      path.push(container);
      container = containerOf(revision) as string;
      owningNode = statedOwningNode(revision) ?? found.get(container);
    }
    for (const step of path) found.set(step, owningNode);
    if (before && before.owningNode !== owningNode && !after.class.isA(NODE_CLASS)) moved.push(id);
  }

  // Then walk down from the objects that changed their resource, because their descendants move with them.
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
      const owningNode = found.get(parent) as string;
      const oldOwningNode = stored.get(id)?.owningNode;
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
    if (!after) return undefined;
    return (
      found.get(id) ?? stored.get(id)?.owningNode ?? statedOwningNode(after) ?? found.get(containerOf(after) as string)
    );
  };
  return { owningNodes: { get }, relocated };
}

/** Returns the owning node of a node or of a resource's root, which name it in their own values. Others do not. */
function statedOwningNode(revision: Revision): string | undefined {
  if (revision.class.isA(NODE_CLASS)) return (containerOf(revision) as string | undefined) ?? "";
  return singleOf(revision, RESOURCE) as string | undefined;
}
