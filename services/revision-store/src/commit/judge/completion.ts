/** Completes two-way references and containments: where a commit changes one end, this makes the other end match. */
import { forEachInSlices } from "@orrery/io";
import { changedLinks, indexOfValue, linksOf, listOf, otherEnd, sameValue, singleLinkOf, slotIn } from "@orrery/model";
import type { Link, State, Value } from "@orrery/model";
import { changesOfOutdated, changesSinceBase, reportConcurrent, reportValueConflict } from "./concurrent.js";
import type { WorkingSet } from "./working-set.js";

type SourcedLink = readonly [source: string, link: Link];

export async function completeEnds(work: WorkingSet): Promise<void> {
  const added: SourcedLink[] = [];
  const removed: SourcedLink[] = [];
  await forEachInSlices(work.drafts, ([id, draft]) => {
    if (!work.stored.has(id)) {
      // Most links of a large commit arrive with both ends, and need no further work.
      for (const link of linksOf(draft)) if (!hasBothEnds(work, id, link)) added.push([id, link]);
      return;
    }
    const deltas = draft.deltas();
    for (const link of changedLinks(deltas, "insert")) added.push([id, link]);
    for (const link of changedLinks(deltas, "remove")) removed.push([id, link]);
  });
  await work.fetch(added.map(([, link]) => link.target));
  await refuseMissingTargets(work, added);

  const overwritten = await addOtherEnds(work, added, removed);
  await refuseOverwrites(work, overwritten);

  await work.fetch(removed.filter(([source, link]) => otherEnd(source, link)).map(([, link]) => link.target));
  await forEachInSlices(removed, ([source, link]) => {
    const stillThere = otherEnd(source, link) && work.holds(work.state(source) as State, link);
    if (!stillThere) dropOtherEnd(work, source, link);
  });
}

/**
 * Gives the target of each added link its other end. Links that this displaces are appended to `removed`. Returns the
 * single-valued ends that it has written.
 */
async function addOtherEnds(
  work: WorkingSet,
  added: readonly SourcedLink[],
  removed: SourcedLink[],
): Promise<SourcedLink[]> {
  const overwritten: SourcedLink[] = [];
  await forEachInSlices(added, ([source, link]) => {
    const { reference, target } = link;
    const state = work.state(target) as State;
    const end = otherEnd(source, link);
    if (reference.container) return work.report(source, reference, "give the container as $container", { target });
    if (reference.targetClass && !state.class.isA(reference.targetClass)) {
      const what = `${target} is a ${state.class.name}, not a ${reference.targetClass.name}`;
      return work.report(source, reference, what, { target });
    }
    if (!end) return;
    if (state.class.slotOf(end.feature) < 0) {
      return work.report(source, reference, `a ${state.class.name} has no ${end.reference.name}`, { target });
    }
    if (work.holds(state, end)) return;
    const { targetClass } = end.reference;
    if (targetClass && !work.state(source)?.class.isA(targetClass)) {
      return work.report(target, end.reference, `${source} is not a ${targetClass.name}`, { target: source });
    }
    const draft = work.draft(target);
    if (!end.reference.many) {
      const displaced = singleLinkOf(draft, end.reference);
      if (displaced && !sameValue(displaced.value, singleLinkOf(draft.base, end.reference)?.value)) {
        return work.report(target, end.reference, `the commit gives it both ${displaced.target} and ${source}`);
      }
      if (displaced) removed.push([target, displaced]);
      if (displaced && end.feature.many) dropOtherEnd(work, displaced.target, otherEnd(target, displaced) as Link);
      overwritten.push([target, end]);
    }
    if (!end.feature.many) return draft.set(end.feature, end.value);
    const index = listOf(draft, end.feature).length;
    draft.edit(end.feature, { kind: "insert", index, values: [end.value], to: 0 });
  });
  work.refuseIfReported("INVALID_ARGUMENT");
  return overwritten;
}

/** Refuses the commit if someone else has written one of these single-valued ends since the base. */
async function refuseOverwrites(work: WorkingSet, overwritten: readonly SourcedLink[]): Promise<void> {
  const since = await changesOfOutdated(
    work,
    overwritten.map(([id]) => id),
  );
  for (const [id, end] of overwritten.filter(([each]) => since.has(each))) {
    const { reference: feature } = end;
    const earlier = slotIn(work.draft(id).base, feature) as Value | undefined;
    const later = feature.group ? end.target : end.value;
    await reportValueConflict(work, id, { feature, earlier, later }, since.get(id) ?? []);
  }
  work.refuseIfReported("CONFLICT");
}

function hasBothEnds(work: WorkingSet, source: string, link: Link): boolean {
  const { container, targetClass } = link.reference;
  const target = work.drafts.get(link.target);
  if (!target || container || (targetClass && !target.class.isA(targetClass))) return false;
  const end = otherEnd(source, link);
  return !end || work.holds(target, end);
}

/** Removes the other end of a link, if the target holds it. The target must have been fetched. */
export function dropOtherEnd(work: WorkingSet, source: string, link: Link): void {
  const end = otherEnd(source, link);
  const state = work.state(link.target);
  if (!end || !state || !work.holds(state, end)) return;
  const draft = work.draft(link.target);
  if (!end.feature.many) return draft.set(end.feature, null);
  const index = indexOfValue(listOf(draft, end.feature), end.value);
  draft.edit(end.feature, { kind: "remove", index, values: [end.value], to: 0 });
}

/**
 * Refuses links to objects that do not exist. It is a conflict if someone else has deleted the target since the base.
 */
async function refuseMissingTargets(work: WorkingSet, added: readonly SourcedLink[]): Promise<void> {
  const dangling = added.filter(([, link]) => !work.state(link.target));
  const since = await changesSinceBase(
    work,
    dangling.map(([, link]) => link.target),
  );
  for (const [source, { reference, target }] of dangling) {
    const deletion = since.get(target)?.at(-1);
    if (!deletion) continue;
    reportConcurrent(work, source, reference, `it refers to ${work.label(target)}, deleted`, deletion, { target });
  }
  work.refuseIfReported("CONFLICT");
  for (const [source, { reference, target }] of dangling) {
    work.report(source, reference, `it refers to ${target}, which is deleted or in no resource`, { target });
  }
  work.refuseIfReported("INTEGRITY");
}
