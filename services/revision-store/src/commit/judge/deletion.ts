/** Extends a deletion to all that the deleted objects contain, and checks that no surviving object refers to them. */
import { forEachInSlices } from "@orrery/io";
import {
  changedLinks,
  CONTAINER,
  CONTENTS,
  FOLDER_CLASS,
  isLayoutDelta,
  isOneWay,
  linkOf,
  linksOf,
  parentOf,
  RESOURCE,
  singleOf,
  type Link,
  type State,
} from "@orrery/model";
import { dropOtherEnd } from "./completion.js";
import { changesOfOutdated, reportConcurrent } from "./concurrent.js";
import type { WorkingSet } from "./working-set.js";

export async function completeDeletions(work: WorkingSet): Promise<void> {
  const { deleted } = work;
  for (const [id, draft] of work.drafts) if (parentOf(draft) === undefined && work.stored.has(id)) deleted.add(id);
  if (deleted.size === 0) return;
  await deleteDescendants(work);

  for (const [id, changes] of await changesOfOutdated(work, deleted)) {
    // A concurrent change that only concerns the layout of a file does not conflict with a deletion.
    const last = changes.findLast(({ change }) => change.deltas.length === 0 || !change.deltas.every(isLayoutDelta));
    if (!last && changes.length > 0) continue;
    reportConcurrent(work, id, last?.change.deltas[0]?.feature, "you deleted it, and it was changed", last);
  }
  work.refuseIfReported("CONFLICT");

  const outgoing: [string, Link][] = [];
  await forEachInSlices(deleted, (id) => {
    if (!work.stored.has(id)) work.report(id, undefined, "it is new, and inside something that is deleted");
    for (const link of linksOf(work.state(id) as State)) {
      if (!isOneWay(link) && !deleted.has(link.target)) outgoing.push([id, link]);
    }
  });
  const referrers = await work.head.referrers([...deleted]);
  await work.fetch([...referrers, ...outgoing.map(([, link]) => link.target)]);
  const survivors = new Set(referrers);
  for (const [id, link] of outgoing) {
    const resource = linkOf(RESOURCE, singleOf(work.state(id) as State, RESOURCE));
    // Deleting a resource deletes its roots, but does not remove them from a container in another resource (RES-7).
    const leavesContainer = link.feature === CONTAINER && !(resource && deleted.has(resource.target));
    if (leavesContainer || link.feature === RESOURCE || link.reference.containment) dropOtherEnd(work, id, link);
    else survivors.add(link.target);
  }
  await refuseReferences(work, survivors);
}

async function deleteDescendants(work: WorkingSet): Promise<void> {
  for (let level = [...work.deleted]; level.length > 0;) {
    const below: [parent: string, child: string][] = [];
    for (const id of level) {
      const state = work.state(id) as State;
      if (state.class === FOLDER_CLASS) for (const node of await work.head.nodesIn(id)) below.push([id, node]);
      for (const { reference, target } of linksOf(state)) {
        if (reference.containment || reference === CONTENTS) below.push([id, target]);
      }
    }
    await work.fetch(below.map(([, child]) => child));
    level = [];
    for (const [parent, child] of below) {
      const state = work.state(child);
      // A child that is the root of another resource belongs to that resource, and survives its container.
      if (!state || parentOf(state) !== parent || work.deleted.has(child)) continue;
      work.deleted.add(child);
      level.push(child);
    }
  }
}

async function refuseReferences(work: WorkingSet, survivors: ReadonlySet<string>): Promise<void> {
  const dangling: [string, Link][] = [];
  await forEachInSlices(new Set([...survivors, ...work.drafts.keys()]), (id) => {
    const state = work.state(id);
    if (!state || work.deleted.has(id)) return;
    const links = survivors.has(id) ? linksOf(state) : changedLinks(work.draft(id).deltas(), "insert");
    for (const link of links) if (work.deleted.has(link.target)) dangling.push([id, link]);
  });

  const since = await changesOfOutdated(
    work,
    dangling.map(([id]) => id),
  );
  for (const [id, { reference, target }] of dangling) {
    const cause = since
      .get(id)
      ?.find(({ change }) => changedLinks(change.deltas, "insert").some((link) => link.target === target));
    if (!cause) continue;
    reportConcurrent(work, id, reference, `you deleted ${work.label(target)}, newly referred to`, cause, { target });
  }
  work.refuseIfReported("CONFLICT");
  for (const [id, { reference, target }] of dangling) {
    work.report(id, reference, `it still refers to ${work.label(target)}, which the commit deletes`, { target });
  }
  work.refuseIfReported("INTEGRITY");
}
