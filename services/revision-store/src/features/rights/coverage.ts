import { FOLDER_CLASS } from "@orrery/model";
import { pb, type OrreryError } from "@orrery/protocol";
import type { ReadContext } from "../../api/read-context.js";
import { isReadable } from "./access-view.js";
import { LimitedContext } from "./limited-reads.js";
import { denied } from "./policies.js";

/**
 * Returns the objects that a merge or a revert may cover: all of `ids` except the realm and the folders that hold it,
 * which stay as they are (SEC-22). Throws if the user may not read one of them at one of the points (SEC-18). The first
 * point is the one that the result applies to.
 */
export async function coveredObjects(
  context: ReadContext,
  ids: readonly string[],
  points: readonly [pb.Point, ...pb.Point[]],
): Promise<string[]> {
  const realm = context.metadata.security?.settings.realm;
  if (realm === undefined || !(context instanceof LimitedContext)) return [...ids];
  const excluded = new Set([realm]);
  const target = context.accessViewAt(points[0]).objects;
  // Iterating a set also visits what is added meanwhile, so this walks up to the root folder.
  for (const id of excluded) {
    const owningNode = (await target.get([id])).get(id)?.owningNode;
    if (owningNode) excluded.add(owningNode);
  }
  for (const point of points) {
    for await (const page of context.unlimited.atAny(point).inResource(realm))
      for (const { id } of page) excluded.add(id);
  }

  const covered = ids.filter((id) => !excluded.has(id));
  for (const point of context.policy.least < pb.Access.READ ? points : []) {
    for (const seen of (await context.accessViewAt(point).accessTo(covered)).values()) {
      if (!isReadable(seen)) throw refusedWhole();
    }
  }
  return covered;
}

/** Throws unless the user may read a node and everything in it. */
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
