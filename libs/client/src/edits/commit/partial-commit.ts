import { changedLinks, CONTAINER, isOneWay, NODE_CLASS, type Link } from "@orrery/model";
import { OrreryError, type Problem } from "@orrery/protocol";
import { isChanged, type Handle } from "../../objects/handle.js";
import { subtreeOf } from "../../objects/subtrees.js";
import type { EditableView } from "../state/editable-view.js";

/** Returns the edited objects that a partial commit stores. It throws if their changes depend on any of the others. */
export function objectsOfPartialCommit(view: EditableView, objects: Iterable<object>): Set<Handle> {
  if (view.edits.merge && !view.edits.merge.replay?.revert) {
    throw new OrreryError("FAILED_PRECONDITION", "A merge cannot be committed in part. Commit all, or roll back.");
  }
  const chosen = new Set(
    [...objects].map((object) => view.own(object)).filter((handle) => view.objects.touched.has(handle)),
  );
  // Deleting an object also deletes its contents.
  for (const root of [...chosen].filter(({ removed, parent }) => removed && !(parent && chosen.has(parent)))) {
    for (const handle of subtreeOf(root)) if (handle.removed) chosen.add(handle);
  }
  const problems: Problem[] = [];
  for (const handle of chosen) {
    for (const target of new Set(needs(handle))) {
      if (chosen.has(target) || target.view !== view || !view.objects.touched.has(target) || !isChanged(target))
        continue;
      problems.push({
        message: `${handle.toString()} needs ${target.toString()}`,
        object: handle.id,
        target: target.id,
      });
    }
  }
  if (problems.length === 0) return chosen;
  const headline = "These changes cannot be stored without a container, or the other end of a reference. Add those:";
  throw OrreryError.listing("INTEGRITY", headline, problems);
}

/** Returns the objects that must be committed together with this one, if they have changes. */
function needs(handle: Handle): Handle[] {
  const deltas = handle.draft?.deltas() ?? [];
  // A folder does not change when its nodes do.
  const changesTarget = (link: Link<Handle>): boolean =>
    !isOneWay(link) && !(link.reference === CONTAINER && handle.class?.isA(NODE_CLASS));
  const links = [
    ...changedLinks<Handle>(deltas, "insert").filter((link) => changesTarget(link) || !link.target.base),
    ...changedLinks<Handle>(deltas, "remove").filter(changesTarget),
  ];
  const { parent } = handle;
  return [...links.map(({ target }) => target), ...(parent?.removed ? [parent] : [])];
}
