import { FOLDER_CLASS, NAME, ROOT_ID, singleOf } from "@orrery/model";
import { OrreryError, type pb } from "@orrery/protocol";
import type { Pacer } from "../../api/pacer.js";
import type { Revisions } from "../../storage/revisions.js";
import { visible, type Found } from "./visible.js";

export async function* findResources(
  stored: Revisions,
  { folder, name, exact }: pb.QueryResourcesRequest,
  pacer: Pacer,
): AsyncIterable<Found[]> {
  const id = folder || ROOT_ID;
  if ((await stored.get([id])).get(id)?.class !== FOLDER_CLASS) {
    throw new OrreryError("NOT_FOUND", `There is no folder with the id ${id} at position ${stored.position}.`);
  }
  const nodes = await stored.nodesIn(id, exact ? name : undefined);
  for await (const batch of visible(stored, stored.byId(nodes), pacer)) {
    yield batch.filter(({ revision }) => (singleOf(revision, NAME) as string).startsWith(name));
  }
}
