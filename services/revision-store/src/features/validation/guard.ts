/** Enforcement looks at what a commit touches, so its cost follows the change and not the model. */
import { CONTAINER, keysOf, type Key, type Revision } from "@orrery/model";
import { ObjectGraph, type Verdict } from "@orrery/model/cel";
import { OrreryError, pb, type Problem } from "@orrery/protocol";
import type { Guard, Judged } from "../../commit/commit.js";
import type { Group } from "../../leader/group.js";
import { readAfter } from "../../commit/judged-states.js";
import { Pace } from "../../api/pacer.js";
import { visible } from "../queries/visible.js";
import { breachesOf, claimOf, duplicateKey, type Breach } from "./rules.js";

const OBJECTS_PER_BATCH = 512;
/** Other commits wait meanwhile, so a commit's invariants share one allowance of steps. */
const STEPS_PER_COMMIT = 5_000_000;
const STEPS_PER_OBJECT = 1000;

export const guardValidity: Guard = (commit, group) =>
  group.state.outline.enforcement.has(commit.head.branch.id) ? check(commit, group) : undefined;

async function check(commit: Judged, group: Group): Promise<undefined> {
  const touched = commit.effects.flatMap(({ after }) => after ?? []);
  const read = readAfter(commit);
  const pace = new Pace();
  let steps = STEPS_PER_COMMIT + STEPS_PER_OBJECT * touched.length;
  const pause = ({ cost }: Verdict): Promise<void> | undefined => {
    if ((steps -= cost) >= 0) return pace.pause();
    const message = "The invariants of the commit's objects cost too much to check. Commit fewer objects at once.";
    throw new OrreryError("LIMIT_EXCEEDED", message);
  };

  const breaches = await duplicateKeys(commit, group, pace);
  for (let start = 0; start < touched.length; start += OBJECTS_PER_BATCH) {
    const graph = new ObjectGraph(async (ids) => (await read(ids)).values());
    const batch = touched.slice(start, start + OBJECTS_PER_BATCH);
    for (const breach of await breachesOf(batch, commit.head.metamodel, graph, pause)) breaches.push(breach);
    await pace.pause();
  }
  if (breaches.length === 0) return;
  const path = group.state.outline.branches.pathOf(commit.head.branch.id);
  const headline = `The branch ${path} takes only valid objects. Correct these and commit again:`;
  throw OrreryError.listing("INVALID_MODEL", headline, breaches.map(problemOf));
}

/** Reads a resource only if the commit brings an ID or a key into it. */
async function duplicateKeys({ head, effects, rehomed }: Judged, group: Group, pace: Pace): Promise<Breach[]> {
  const breaches: Breach[] = [];
  const arrivals = new Map<string, Map<string, { revision: Revision; key: Key }>>();
  const arrived = new Set<string>();
  const arrive = (revision: Revision, key: Key, home: string): void => {
    const claims = arrivals.get(home) ?? new Map<string, { revision: Revision; key: Key }>();
    const other = claims.get(claimOf(key));
    if (other) breaches.push(duplicateKey(revision, key, other.revision.id));
    else arrivals.set(home, claims.set(claimOf(key), { revision, key }));
    arrived.add(`${revision.id} ${key.kind}`);
  };
  for (const { after, change, home, oldHome } of effects) {
    for (const key of after ? keysOf(after) : []) {
      const stored = [...key.features.map((feature) => feature.group ?? feature), ...(key.list ? [CONTAINER] : [])];
      const isBrought = home !== oldHome || change.deltas.some(({ feature }) => stored.includes(feature));
      if (isBrought) arrive(after as Revision, key, home);
    }
  }
  for (const { revision, home } of rehomed)
    for (const key of keysOf(revision)) if (!key.list) arrive(revision, key, home);
  if (arrivals.size === 0) return breaches;

  // The database has neither this commit nor the earlier ones of its group.
  const newer = new Map<string, { revision: Revision | undefined; home: string } | undefined>();
  for (const { id } of head.rows.revisions) newer.set(id, undefined);
  for (const [id, found] of await head.get([...newer.keys()])) newer.set(id, found);
  for (const { change, after, home } of effects) newer.set(change.id, { revision: after, home });
  for (const moved of rehomed) newer.set(moved.revision.id, moved);

  const compare = (resident: Revision, home: string): void => {
    for (const key of keysOf(resident).filter(({ kind }) => !arrived.has(`${resident.id} ${kind}`))) {
      const arrival = arrivals.get(home)?.get(claimOf(key));
      if (arrival) breaches.push(duplicateKey(arrival.revision, arrival.key, resident.id));
    }
  };
  for (const found of newer.values()) if (found?.revision) compare(found.revision, found.home);
  const stored = group.at({ branch: head.branch.id, position: group.start.position });
  for (const home of arrivals.keys()) {
    for await (const batch of visible(stored, stored.byHome(home), pace)) {
      for (const { revision } of batch) if (!newer.has(revision.id)) compare(revision, home);
    }
  }
  return breaches;
}

/** Without the cause, since the guard also reads what the author may not. */
function problemOf({ revision: { id, class: type }, kind, rule, what }: Breach): Problem {
  const feature = kind === pb.ViolationKind.INVARIANT ? undefined : rule;
  return { message: `${type.name} ${id}: ${what}`, object: id, feature };
}
