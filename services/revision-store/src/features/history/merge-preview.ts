import { inBatches } from "@orrery/io";
import { applyChange, encodeChange, parentOf, type Change, type Revision } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import { ChangePresenter, findRoots } from "../../commit/merging/change-presenter.js";
import { placedState, type OwnedRevision, type PlacedState } from "../../commit/merging/places.js";
import type { Revisions } from "../../storage/revisions.js";

/** Yields a merge's changes as a comparison of the target with the merged state would show them. */
export async function* previewOf(
  changes: readonly Change[],
  { within, places }: pb.MergePreview,
  source: Revisions,
  target: Revisions,
): AsyncIterable<Pick<pb.MergeResponse, "changes" | "labels" | "places">> {
  const roots = await findRoots(within, [target, source]);
  const before = placedState(target);
  const presenter = new ChangePresenter(before, await stateAfter(changes, before), { roots, labels: true, places });
  const encoded = changes.map((change) => ({ change, bytes: encodeChange(change) }));
  for await (const batch of inBatches([encoded], ({ bytes }) => bytes.length)) yield await presenter.present(batch);
}

/** Returns the state that the changes would lead to. */
async function stateAfter(changes: readonly Change[], before: PlacedState): Promise<PlacedState> {
  const updated = await before.locate(changes.filter(({ kind }) => kind === "update").map(({ id }) => id));
  const stored = new Map(updated.map((object) => [object.revision.id, object]));
  const changed = new Map<string, OwnedRevision | undefined>();
  for (const change of changes) {
    const old = stored.get(change.id);
    const revision = change.kind === "delete" ? undefined : applyChange(old?.revision, change);
    const stays = old && revision && parentOf(old.revision) === parentOf(revision);
    changed.set(change.id, revision && { revision, owningNode: stays ? old.owningNode : "" });
  }
  const locate = async (ids: readonly string[]): Promise<OwnedRevision[]> => [
    ...(await before.locate(ids.filter((id) => !changed.has(id)))),
    ...ids.flatMap((id) => changed.get(id) ?? []),
  ];
  return {
    locate,
    get: async (ids) => new Map<string, Revision>((await locate(ids)).map(({ revision }) => [revision.id, revision])),
  };
}
