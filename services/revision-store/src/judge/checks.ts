/** What must hold of a commit once it is complete. */
import {
  CONTAINER,
  containerOf,
  describeValue,
  Entry,
  FOLDER_CLASS,
  isOneWay,
  linkOf,
  listOf,
  NAME,
  nameProblem,
  NODE_CLASS,
  NODES,
  parentOf,
  RESOURCE,
  singleOf,
  UNWRITTEN,
  valueKey,
  type Change,
  type Draft,
  type Feature,
  type ListDelta,
} from "@orrery/model";
import { LIMITS, type OrreryError } from "@orrery/protocol";
import type { Workspace } from "./workspace.js";

const ON_THIS_WALK = -1;

/** Throws for any fault but a name that is taken, for which it returns the refusal. */
export async function checkChanges(work: Workspace, changes: readonly Change[]): Promise<OrreryError | undefined> {
  const placed: string[] = [];
  const named: string[] = [];
  await work.each(changes, ({ id, kind, deltas }) => {
    const draft = work.draft(id);
    const isNode = draft.class.isA(NODE_CLASS);
    for (const delta of deltas) if (delta.edits) checkList(work, id, draft, delta);
    if (isNode || deltas.some(({ feature }) => feature === CONTAINER)) checkContainer(work, id, draft, isNode);
    if (kind === "create" || deltas.some(({ feature }) => feature === CONTAINER)) placed.push(id);
    if (isNode && deltas.some(({ feature }) => feature === CONTAINER || feature === NAME)) named.push(id);
  });
  work.refuseIfReported("INVALID_ARGUMENT");
  await checkPlaces(work, placed);
  return checkNames(work, named);
}

function checkList(work: Workspace, id: string, draft: Draft, { feature, edits }: ListDelta): void {
  const list = listOf(draft, feature);
  const { upperBound } = feature.descriptor;
  if (upperBound > 0 && list.length > upperBound) work.report(id, feature, `it takes at most ${upperBound} values`);
  const inserted = new Set<unknown>();
  const members = new Set<Feature>();
  for (const value of edits.flatMap((edit) => (edit.kind === "insert" ? edit.values : []))) {
    const link = value instanceof Entry ? linkOf(feature, value) : undefined;
    const twoWay = link !== undefined && !isOneWay(link);
    if (value instanceof Entry && feature !== UNWRITTEN) {
      const { group } = value.feature;
      if (group === feature && draft.class.features.includes(value.feature)) members.add(value.feature);
      else if (twoWay || !value.feature.owner) work.report(id, feature, `it cannot hold ${value.feature.name}`);
    }
    if (!feature.unique && !twoWay) continue;
    const isNew = feature.kind === "reference" && typeof value === "string" && !work.stored.has(value);
    if (inserted.has(valueKey(value)) || (!isNew && work.holds(draft.base, feature, value))) {
      work.report(id, feature, `the list is unique, and already has ${describeValue(feature, value)}`);
    }
    inserted.add(valueKey(value));
  }
  for (const member of members) {
    const most = member.many ? member.descriptor.upperBound : 1;
    if (most > 0 && list.toArray().filter((entry) => (entry as Entry).feature === member).length > most) {
      work.report(id, member, `it takes at most ${most} values`);
    }
  }
}

function checkContainer(work: Workspace, id: string, draft: Draft, isNode: boolean): void {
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

async function checkPlaces(work: Workspace, placed: readonly string[]): Promise<void> {
  await work.fetchContainers(placed);
  /** For each container, how many are above what it contains. */
  const depths = new Map<string, number>();
  const tooDeep: string[] = [];
  await work.each(placed, (id) => {
    const draft = work.draft(id);
    if (parentOf(draft) === undefined) work.report(id, undefined, "it is in no resource");
    const path: string[] = [];
    let at = containerOf(draft) as string | undefined;
    for (; at !== undefined && !depths.has(at); at = work.containerOf(at)) {
      depths.set(at, ON_THIS_WALK);
      path.push(at);
    }
    let depth = at === undefined ? 0 : (depths.get(at) as number);
    if (depth === ON_THIS_WALK) work.report(at as string, CONTAINER, "it would contain itself");
    for (const step of path.reverse()) depths.set(step, ++depth);
    if (depth > LIMITS.nesting) tooDeep.push(id);
  });
  work.refuseIfReported("INTEGRITY");
  for (const id of tooDeep) work.report(id, CONTAINER, `it would be inside more than ${LIMITS.nesting} others`);
  work.refuseIfReported("LIMIT_EXCEEDED");
}

async function checkNames(work: Workspace, named: readonly string[]): Promise<OrreryError | undefined> {
  await work.fetchContainers(named);
  const placeOf = (id: string): string | undefined => {
    const state = work.state(id);
    return state && `${work.containerOf(id)}/${singleOf(state, NAME) as string}`;
  };
  const taken = new Set<string | undefined>();
  for (const id of named) {
    const folder = work.containerOf(id) as string;
    const name = singleOf(work.draft(id), NAME) as string;
    const others = work.stored.has(folder) ? await work.head.nodesIn(folder, name) : [];
    await work.fetch(others);
    const place = placeOf(id);
    if (
      taken.has(place) ||
      others.some((other) => other !== id && !work.deleted.has(other) && placeOf(other) === place)
    ) {
      work.report(id, NAME, `its folder already has a node called ${JSON.stringify(name)}`);
    }
    taken.add(place);
  }
  return work.refusal("ALREADY_EXISTS");
}
