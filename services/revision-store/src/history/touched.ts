import { peekId } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import { readEvents } from "../log.js";
import type { ReadContext } from "../reads.js";

/** The objects of the commits that one point shows and the other does not. No other object can differ between them. */
export async function touchedBetween(context: ReadContext, a: pb.Point, b: pb.Point): Promise<string[]> {
  const { sql, repository, outline } = context;
  const reachOf = (point: pb.Point): Map<number, number> =>
    new Map(outline.branches.lineage(point).map(({ branch, position }) => [branch, position]));
  const reaches = [reachOf(a), reachOf(b)];
  const ids = new Set<string>();
  for (const branch of new Set(reaches.flatMap((reach) => [...reach.keys()]))) {
    const ends = reaches.map((reach) => reach.get(branch) ?? 0);
    const range = { branch, after: Math.min(...ends), until: Math.max(...ends) };
    for await (const { body } of readEvents(sql, repository.key, range)) {
      context.signal.throwIfAborted();
      if (body?.$case === "commit") for (const change of body.value.changes) ids.add(peekId(change));
    }
  }
  return [...ids];
}
