/**
 * An edit can be on both sides of a merge although their common ancestor lacks it: a partial merge may have copied it
 * from one side to the other, or both sides may have reverted the same commit. The states alone cannot tell this from
 * two separate but equal edits, so the log is consulted.
 */
import { peekId, type Ancestry } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { ReadContext } from "../../api/read-context.js";
import { readEvents } from "../../storage/log.js";

/**
 * Returns the objects that a partial merge on either side, or reverts on both, have changed since the sides diverged.
 */
export async function carriedOver(
  { sql, repository, metadata }: ReadContext,
  ancestry: Ancestry,
  source: pb.Point,
  target: pb.Point,
): Promise<Set<string>> {
  const reaches = [ancestry.reach([source]), ancestry.reach([target])];
  const recorded = new Set(metadata.merges.map(({ at }) => at.position));
  const oneSided = metadata.replays.flatMap(({ at, replay: { revert } }) => {
    const [onSource, onTarget] = reaches.map((reach) => at.position <= (reach.get(at.branch) ?? 0));
    return onSource === onTarget || recorded.has(at.position) ? [] : [{ position: at.position, revert, onSource }];
  });
  const objectsOf = async (commits: typeof oneSided): Promise<Set<string>> => {
    const ids = new Set<string>();
    for (const { position } of commits) {
      for await (const { body } of readEvents(sql, repository.key, { after: position - 1, until: position })) {
        if (body?.$case === "commit") for (const change of body.value.changes) ids.add(peekId(change));
      }
    }
    return ids;
  };
  const ids = await objectsOf(oneSided.filter(({ revert }) => !revert));
  const sourceReverts = oneSided.filter(({ revert, onSource }) => revert && onSource);
  const targetReverts = oneSided.filter(({ revert, onSource }) => revert && !onSource);
  if (sourceReverts.length === 0 || targetReverts.length === 0) return ids;
  const reverted = await objectsOf(sourceReverts);
  for (const id of await objectsOf(targetReverts)) if (reverted.has(id)) ids.add(id);
  return ids;
}
