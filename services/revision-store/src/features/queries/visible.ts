import type { Limited, Revision } from "@orrery/model";
import { ObjectGraph } from "@orrery/model/cel";
import type { Pacer } from "../../api/pacer.js";
import { revisionOf, type Revisions, type StoredObject } from "../../storage/revisions.js";

const OBJECTS_PER_BATCH = 512;

export interface Found {
  readonly object: StoredObject;
  readonly revision: Revision;
}

/**
 * Decodes the objects that the caller may read, in small batches. Queries and validation read only through this
 * function.
 */
export async function* visible(
  stored: Revisions,
  pages: AsyncIterable<readonly StoredObject[]>,
  pacer: Pacer,
): AsyncIterable<Found[]> {
  for await (const unsorted of pages) {
    // Where a row happens to be stored must not decide the order of results.
    const page = unsorted.toSorted((a, b) => (a.id < b.id ? -1 : 1));
    for (let start = 0; start < page.length; start += OBJECTS_PER_BATCH) {
      await pacer.pause();
      yield page
        .slice(start, start + OBJECTS_PER_BATCH)
        .map((object) => ({ object, revision: revisionOf(object, stored.metamodel) }))
        .filter(({ revision }) => (revision as Limited).access !== "NONE");
    }
  }
}

export async function visibleById(stored: Revisions, ids: readonly string[], pacer: Pacer): Promise<Revision[]> {
  const revisions: Revision[] = [];
  for await (const batch of visible(stored, stored.byId(ids), pacer)) revisions.push(...batch.map((x) => x.revision));
  return revisions;
}

/**
 * Returns a graph for evaluating expressions. Use a new one for each batch, so that the fetched objects do not pile up.
 */
export function visibleGraph(stored: Revisions, pacer: Pacer): ObjectGraph {
  return new ObjectGraph((ids) => visibleById(stored, ids, pacer));
}
