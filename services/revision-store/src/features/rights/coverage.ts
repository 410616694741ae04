import { FOLDER_CLASS } from "@orrery/model";
import { pb, type OrreryError } from "@orrery/protocol";
import type { ReadContext } from "../../api/read-context.js";
import { isReadable } from "./access-view.js";
import { LimitedContext } from "./limited-reads.js";
import { denied } from "./policies.js";

/**
 * Of the objects that a merge or a revert would cover, those that it may: all but the realm, which stays as it is, with
 * the folders that hold it (SEC-22). Fails if the user may not read one at one of the points (SEC-18). The first point
 * is the one that the result applies to.
 */
export async function coveredObjects(
  context: ReadContext,
  ids: readonly string[],
  points: readonly [pb.Point, ...pb.Point[]],
): Promise<string[]> {
  const realm = context.metadata.security?.settings.realm;
  if (realm === undefined || !(context instanceof LimitedContext)) return [...ids];
  const left = new Set([realm]);
  const target = context.accessViewAt(points[0]).objects;
  for (const id of left) {
    const owningNode = (await target.get([id])).get(id)?.owningNode;
    if (owningNode) left.add(owningNode);
  }
  for (const point of points) {
    for await (const page of context.unlimited.atAny(point).inResource(realm)) for (const { id } of page) left.add(id);
  }

  const covered = ids.filter((id) => !left.has(id));
  for (const point of context.policy.least < pb.Access.READ ? points : []) {
    for (const seen of (await context.accessViewAt(point).accessTo(covered)).values()) {
      if (!isReadable(seen)) throw refusedWhole();
    }
  }
  return covered;
}

export async function checkReadable({ point, object }: pb.CheckReadableRequest, context: ReadContext): Promise<object> {
  if (!(context instanceof LimitedContext) || context.policy.least >= pb.Access.READ) return {};
  const stored = context.unlimited.at(point);
  const view = context.accessViewAt(stored.point);
  for (let level = [object]; level.length > 0;) {
    const nodes = await view.accessTo(level);
    level = [];
    for (const [id, node] of nodes) {
      if (!isReadable(node)) throw refusedWhole();
      if (node.revision.class === FOLDER_CLASS) level = level.concat(await stored.nodesIn(id));
      else {
        for await (const page of stored.inResource(id)) {
          await view.loadPaths(page);
          if (page.some((inner) => view.accessToStored(inner, stored) === pb.Access.NONE)) throw refusedWhole();
        }
      }
    }
  }
  return {};
}

function refusedWhole(): OrreryError {
  return denied("That covers objects which you may not read, so none of it is done. Ask an administrator for access.");
}
