/** The checks that a commit must pass once the judge has completed it. */
import { forEachInSlices } from "@orrery/io";
import {
  boundOf,
  CONTAINER,
  containerOf,
  describeValue,
  Entry,
  FOLDER_CLASS,
  isOneWay,
  isWriteOf,
  linkOf,
  listOf,
  groupBy,
  NAME,
  nameProblem,
  NODE_CLASS,
  NODES,
  overfilled,
  parentOf,
  RESOURCE,
  singleOf,
  UNWRITTEN,
  valueKey,
  type Change,
  type Delta,
  type Draft,
  type Feature,
  type ListDelta,
  type Value,
} from "@orrery/model";
import { LIMITS, type OrreryError } from "@orrery/protocol";
import { changesOfOutdated, reportConcurrent } from "./concurrent.js";
import type { WorkingSet } from "./working-set.js";

/** Marks the containers that the current upward walk has passed. Meeting one again means that there is a cycle. */
const ON_THIS_WALK = -1;

/** Throws for any fault except a name that is already taken, whose refusal it returns instead. */
export async function checkChanges(work: WorkingSet, changes: readonly Change[]): Promise<OrreryError | undefined> {
  const placed: string[] = [];
  const named: string[] = [];
  const overfull: [string, Feature][] = [];
  await forEachInSlices(changes, ({ id, kind, deltas }) => {
    const draft = work.draft(id);
    const isNode = draft.class.isA(NODE_CLASS);
    for (const delta of deltas) {
      if (!delta.edits) continue;
      checkList(work, id, draft, delta);
      for (const feature of overfilled(delta.feature, listOf(draft, delta.feature))) overfull.push([id, feature]);
    }
    if (isNode || deltas.some(({ feature }) => feature === CONTAINER)) checkContainer(work, id, draft, isNode);
    if (kind === "create" || deltas.some(({ feature }) => feature === CONTAINER)) placed.push(id);
    if (isNode && deltas.some(({ feature }) => feature === CONTAINER || feature === NAME)) named.push(id);
  });
  work.refuseIfReported("INVALID_ARGUMENT");
  if (overfull.length > 0) await refuseOverfull(work, overfull);
  await checkPlaces(work, placed);
  return checkNames(work, named);
}

function checkList(work: WorkingSet, id: string, draft: Draft, { feature, edits }: ListDelta): void {
  const inserted = new Set<unknown>();
  const valuesOf = (kind: string): Value[] => edits.flatMap((edit) => (edit.kind === kind ? edit.values : []));
  const removed = new Set(feature.kind === "entry" ? valuesOf("remove").map(valueKey) : []);
  for (const value of valuesOf("insert")) {
    const link = value instanceof Entry ? linkOf(feature, value) : undefined;
    const twoWay = link !== undefined && !isOneWay(link);
    if (value instanceof Entry && feature !== UNWRITTEN) {
      const isMember = value.feature.group === feature && draft.class.features.includes(value.feature);
      if (!isMember && (twoWay || !value.feature.owner))
        work.report(id, feature, `it cannot hold ${value.feature.name}`);
    }
    // A file may repeat a plain value of a feature map's unique member, and such a file is stored as it is.
    if (!feature.unique && !twoWay) continue;
    const key = valueKey(value);
    const isNew = feature.kind === "reference" && typeof value === "string" && !work.stored.has(value);
    if (inserted.has(key) || (!isNew && !removed.has(key) && work.holds(draft.base, { feature, value }))) {
      work.report(id, feature, `the list is unique, and already has ${describeValue(feature, value)}`);
    }
    inserted.add(key);
  }
}

/**
 * Refuses lists that exceed their upper bound. It is a conflict if someone else has added to the list since the base.
 */
async function refuseOverfull(work: WorkingSet, lists: readonly [string, Feature][]): Promise<void> {
  const since = await changesOfOutdated(
    work,
    lists.map(([id]) => id),
  );
  const limitOf = (feature: Feature): string => `it takes at most ${boundOf(feature)} values`;
  for (const [id, feature] of lists) {
    const adds = (delta: Delta): boolean =>
      isWriteOf(delta, feature) && !!delta.edits?.some((x) => x.kind === "insert");
    const cause = since.get(id)?.findLast(({ change }) => change.deltas.some(adds));
    if (cause) reportConcurrent(work, id, feature, `${limitOf(feature)}, and others were added`, cause);
  }
  work.refuseIfReported("CONFLICT");
  for (const [id, feature] of lists) work.report(id, feature, limitOf(feature));
  work.refuseIfReported("INVALID_ARGUMENT");
}

function checkContainer(work: WorkingSet, id: string, draft: Draft, isNode: boolean): void {
  const container = singleOf(draft, CONTAINER) as Entry | undefined;
  if (isNode) {
    const problem = nameProblem((singleOf(draft, NAME) as string | undefined) ?? "");
    if (problem) work.report(id, NAME, problem);
    const folder = container && work.state(container.value as string);
    const inFolder = container?.feature === NODES && (!folder || folder.class === FOLDER_CLASS);
    if (!inFolder || singleOf(draft, RESOURCE))
      work.report(id, CONTAINER, "a node must be in a folder, and only there");
  } else if (container) {
    const { containment, stored, group, name } = container.feature;
    const holds = containment && (stored || group) && typeof container.value === "string";
    if (!holds) work.report(id, CONTAINER, `${name} cannot contain it`);
  }
}

/** Checks that each created or moved object is in a resource, does not contain itself, and is not nested too deeply. */
async function checkPlaces(work: WorkingSet, placed: readonly string[]): Promise<void> {
  await work.fetchContainers(placed);
  /** The nesting depth of each container's children. */
  const depths = new Map<string, number>();
  const tooDeep: string[] = [];
  const cycles: string[][] = [];
  await forEachInSlices(placed, (id) => {
    const draft = work.draft(id);
    if (parentOf(draft) === undefined) work.report(id, undefined, "it is in no resource");
    const path: string[] = [];
    let at = containerOf(draft) as string | undefined;
    for (; at !== undefined && !depths.has(at); at = work.containerOf(at)) {
      depths.set(at, ON_THIS_WALK);
      path.push(at);
    }
    let depth = at === undefined ? 0 : (depths.get(at) as number);
    if (depth === ON_THIS_WALK) cycles.push(path.slice(path.indexOf(at as string)));
    for (const step of path.reverse()) {
      depth++;
      depths.set(step, depth);
    }
    if (depth > LIMITS.nesting) tooDeep.push(id);
  });
  for (const members of cycles) await reportCycle(work, members, placed);
  work.refuseIfReported("INTEGRITY");
  for (const id of tooDeep) work.report(id, CONTAINER, `it would be inside more than ${LIMITS.nesting} others`);
  work.refuseIfReported("LIMIT_EXCEEDED");
}

/** Reports a containment cycle on the member that this commit placed, and names any concurrent move that closes it. */
async function reportCycle(work: WorkingSet, members: readonly string[], placed: readonly string[]): Promise<void> {
  const own = new Set(placed);
  const id = members.findLast((member) => own.has(member)) ?? members[0] ?? "";
  const since = await changesOfOutdated(
    work,
    members.filter((member) => !own.has(member)),
  );
  for (const [target, changes] of since) {
    const move = changes.findLast(({ change }) => change.deltas.some(({ feature }) => feature === CONTAINER));
    if (!move) continue;
    const what = `it would contain itself, after a move of ${work.label(target)}`;
    return reportConcurrent(work, id, CONTAINER, what, move, { target });
  }
  work.report(id, CONTAINER, "it would contain itself");
}

async function checkNames(work: WorkingSet, named: readonly string[]): Promise<OrreryError | undefined> {
  await work.fetchContainers(named);
  const pathKeyOf = (id: string): string | undefined => {
    const state = work.state(id);
    return state && `${work.containerOf(id)}/${singleOf(state, NAME) as string}`;
  };
  const nameOf = (id: string): string => singleOf(work.draft(id), NAME) as string;
  const holders: string[][] = [];
  for (const [folder, ids] of groupBy(named, (id) => work.containerOf(id) as string)) {
    if (work.stored.has(folder)) holders.push(await work.head.nodesNamed(folder, ids.map(nameOf)));
  }
  const others = holders.flat();
  await work.fetch(others);
  const rivals = groupBy(
    others.filter((other) => !work.deleted.has(other)),
    pathKeyOf,
  );
  const taken = new Set<string | undefined>();
  for (const id of named) {
    const place = pathKeyOf(id);
    if (taken.has(place) || rivals.get(place)?.some((other) => other !== id)) {
      work.report(id, NAME, `its folder already has a node called ${JSON.stringify(nameOf(id))}`);
    }
    taken.add(place);
  }
  return work.refusal("ALREADY_EXISTS");
}
