/** Which resource holds each object. It follows from the containers, so it is worked out here and never logged. */
import { containerOf, linksOf, NODE_CLASS, parentOf, RESOURCE, singleOf, type Revision } from "@orrery/model";
import type { Head, Stored } from "./head.js";

/** An object that did not change, but is in another resource because something above it moved. */
export interface Rehomed {
  readonly revision: Revision;
  readonly home: string;
  readonly oldHome: string;
}

/**
 * Takes the revisions that a commit leaves (undefined: deleted) and at least those that they replace, and gives the home
 * of each living one.
 */
export async function rehome(
  head: Head,
  afters: ReadonlyMap<string, Revision | undefined>,
  befores: ReadonlyMap<string, Stored>,
): Promise<{ homes: Map<string, string>; rehomed: Rehomed[] }> {
  const stored = new Map(befores);
  const fetch = async (ids: string[]): Promise<void> => {
    for (const [id, found] of await head.get(ids.filter((id) => !stored.has(id)))) stored.set(id, found);
  };
  const revisionOf = (id: string): Revision => afters.get(id) ?? (stored.get(id) as Stored).revision;

  const found = new Map<string, string>();
  const moved: string[] = [];
  for (const [id, after] of afters) {
    const before = stored.get(id);
    if (!after || (before && parentOf(before.revision) === parentOf(after))) continue;
    const path: string[] = [];
    let home: string | undefined;
    for (let at = id; (home ??= found.get(at)) === undefined;) {
      if (!afters.has(at) && !stored.has(at)) await fetch([at]);
      const revision = revisionOf(at);
      path.push(at);
      const container = (containerOf(revision) as string | undefined) ?? "";
      home = revision.class.isA(NODE_CLASS) ? container : (singleOf(revision, RESOURCE) as string | undefined);
      at = container;
    }
    for (const step of path) found.set(step, home);
    if (before && before.home !== home && !after.class.isA(NODE_CLASS)) moved.push(id);
  }

  const rehomed: Rehomed[] = [];
  const visited = new Set(moved);
  for (let level = moved; level.length > 0;) {
    const below = level.flatMap((parent) =>
      linksOf(revisionOf(parent)).flatMap((link) => (link.reference.containment ? [{ parent, id: link.target }] : [])),
    );
    await fetch(below.map(({ id }) => id));
    level = [];
    for (const { parent, id } of below) {
      if (visited.has(id) || parentOf(revisionOf(id)) !== parent) continue;
      const [home, oldHome] = [found.get(parent) as string, stored.get(id)?.home];
      visited.add(id);
      found.set(id, home);
      level.push(id);
      if (!afters.has(id) && oldHome !== undefined && oldHome !== home) {
        rehomed.push({ revision: revisionOf(id), home, oldHome });
      }
    }
  }

  const homes = new Map<string, string>();
  for (const [id, after] of afters) if (after) homes.set(id, found.get(id) ?? (stored.get(id) as Stored).home);
  return { homes, rehomed };
}
