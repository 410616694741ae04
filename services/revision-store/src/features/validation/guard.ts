/**
 * Refuses invalid commits on a branch that enforces validation. It checks only the objects that a commit touches, so
 * its cost follows the size of the change and not that of the model.
 */
import { CONTAINER, keysOf, type Key, type Revision } from "@orrery/model";
import { ObjectGraph, type Verdict } from "@orrery/model/cel";
import { claimOf, duplicateKey, findViolations, type RuleViolation } from "@orrery/model/validation";
import { OrreryError, pb, type Problem } from "@orrery/protocol";
import { Pacer } from "../../api/pacer.js";
import type { Guard, JudgedCommit } from "../../commit/guard.js";
import { readAfter } from "../../commit/judged-states.js";
import type { Group } from "../../leader/group.js";
import { visible } from "../queries/visible.js";

const OBJECTS_PER_BATCH = 512;
/** Other commits wait during the check, so all the invariants of one commit share a budget of evaluation steps. */
const STEPS_PER_COMMIT = 5_000_000;
const STEPS_PER_OBJECT = 1000;

export const guardValidity: Guard = (commit, group) =>
  group.state.metadata.enforcement.has(commit.head.branch.id) ? check(commit, group) : undefined;

async function check(commit: JudgedCommit, group: Group): Promise<undefined> {
  const touched = commit.effects.flatMap(({ after }) => after ?? []);
  const read = readAfter(commit);
  const pacer = new Pacer();
  let steps = STEPS_PER_COMMIT + STEPS_PER_OBJECT * touched.length;
  const pause = ({ cost }: Verdict): Promise<void> | undefined => {
    steps -= cost;
    if (steps >= 0) return pacer.pause();
    const message = "The invariants of the commit's objects cost too much to check. Commit fewer objects at once.";
    throw new OrreryError("LIMIT_EXCEEDED", message);
  };

  const violations = await duplicateKeys(commit, group, pacer);
  for (let start = 0; start < touched.length; start += OBJECTS_PER_BATCH) {
    const graph = new ObjectGraph(async (ids) => (await read(ids)).values());
    const batch = touched.slice(start, start + OBJECTS_PER_BATCH);
    for (const violation of await findViolations(batch, commit.head.metamodel, graph, pause))
      violations.push(violation);
    await pacer.pause();
  }
  if (violations.length === 0) return;
  const path = group.state.metadata.branches.pathOf(commit.head.branch.id);
  const headline = `The branch ${path} takes only valid objects. Correct these and commit again:`;
  throw OrreryError.listing("INVALID_MODEL", headline, violations.map(problemOf));
}

/** Finds duplicate IDs and keys. A resource is scanned only if the commit brings an ID or a key into it. */
async function duplicateKeys(
  { head, effects, relocated }: JudgedCommit,
  group: Group,
  pacer: Pacer,
): Promise<RuleViolation[]> {
  const violations: RuleViolation[] = [];
  const arrivals = new Map<string, Map<string, { revision: Revision; key: Key }>>();
  const arrived = new Set<string>();
  const arrive = (revision: Revision, key: Key, owningNode: string): void => {
    const claims = arrivals.get(owningNode) ?? new Map<string, { revision: Revision; key: Key }>();
    const other = claims.get(claimOf(key));
    if (other) violations.push(duplicateKey(revision, key, other.revision.id));
    else arrivals.set(owningNode, claims.set(claimOf(key), { revision, key }));
    arrived.add(`${revision.id} ${key.kind}`);
  };
  for (const { after, change, owningNode, oldOwningNode } of effects) {
    for (const key of after ? keysOf(after) : []) {
      const stored = [...key.features.map((feature) => feature.group ?? feature), ...(key.list ? [CONTAINER] : [])];
      const isBrought = owningNode !== oldOwningNode || change.deltas.some(({ feature }) => stored.includes(feature));
      if (isBrought) arrive(after as Revision, key, owningNode);
    }
  }
  for (const { revision, owningNode } of relocated)
    for (const key of keysOf(revision)) if (!key.list) arrive(revision, key, owningNode);
  if (arrivals.size === 0) return violations;

  // The database has neither this commit nor the earlier ones of its group, so their objects override the scan.
  const newer = new Map<string, { revision: Revision | undefined; owningNode: string } | undefined>();
  for (const { id } of head.rows.revisions) newer.set(id, undefined);
  for (const [id, found] of await head.get([...newer.keys()])) newer.set(id, found);
  for (const { change, after, owningNode } of effects) newer.set(change.id, { revision: after, owningNode });
  for (const moved of relocated) newer.set(moved.revision.id, moved);

  const compare = (resident: Revision, owningNode: string): void => {
    for (const key of keysOf(resident).filter(({ kind }) => !arrived.has(`${resident.id} ${kind}`))) {
      const arrival = arrivals.get(owningNode)?.get(claimOf(key));
      if (arrival) violations.push(duplicateKey(arrival.revision, arrival.key, resident.id));
    }
  };
  for (const found of newer.values()) if (found?.revision) compare(found.revision, found.owningNode);
  const stored = group.at({ branch: head.branch.id, position: group.start.position });
  for (const owningNode of arrivals.keys()) {
    for await (const batch of visible(stored, stored.inResource(owningNode), pacer)) {
      for (const { revision } of batch) if (!newer.has(revision.id)) compare(revision, owningNode);
    }
  }
  return violations;
}

/** Leaves out the violation's cause, because it may quote objects that the author may not read. */
function problemOf({ revision: { id, class: type }, kind, rule, what }: RuleViolation): Problem {
  const feature = kind === pb.ViolationKind.INVARIANT ? undefined : rule;
  return { message: `${type.name} ${id}: ${what}`, object: id, feature };
}
