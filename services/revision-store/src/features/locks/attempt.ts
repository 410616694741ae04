import { checkedOwner, decideLock, LOCK_TYPES } from "@orrery/locks";
import { OrreryError, pb, type internal, type Problem } from "@orrery/protocol";
import type { CommandContext } from "../../leader/command.js";
import type { Group } from "../../leader/group.js";
import { policyOf } from "../rights/policies.js";
import { requireAccess } from "../rights/require-access.js";
import { lockableObjects } from "./realm-locks.js";
import { actorOf } from "./rights.js";

/** Decides a request for locks. A probe makes the same checks as a real request, but takes no locks. */
export async function attemptLocks(
  request: pb.LockRequest | undefined,
  group: Group,
  { call, position }: CommandContext,
  probe: boolean,
): Promise<{ attempt: internal.LockAttempt; changes: pb.LockChange[] }> {
  if (request) await requireLockable(request, group, call);
  if (!request || !LOCK_TYPES.includes(request.type) || request.ids.length === 0) {
    throw new OrreryError("INVALID_ARGUMENT", "Give a lock's type (READ, WRITE or OPTION) and at least one object.");
  }
  const { branch, type, recursive, unchangedSince } = request;
  const owner = checkedOwner(request.owner);
  const objects = await lockableObjects(request, group, actorOf(call));
  const missing = request.ids.filter((id) => !objects.has(id));
  if (missing.length > 0) {
    const problems = missing.map((object) => ({ message: JSON.stringify(object), object }));
    throw OrreryError.listing(
      "NOT_FOUND",
      "These objects are deleted, or were never on the branch. Leave them out:",
      problems,
    );
  }

  const ids = new Set(objects.keys());
  const changes = decideLock(group.locks.table, actorOf(call), { owner, branch, type, ids });
  if (!changes || probe) {
    return { attempt: { position: group.state.position, granted: false, ids: recursive ? [...ids] : [] }, changes: [] };
  }
  const stale: Problem[] = [];
  for (const [object, { position }] of unchangedSince > 0 ? objects : []) {
    if (position > unchangedSince) stale.push({ message: `${object}, by commit ${position}`, object, position });
  }
  if (stale.length === 0) return { attempt: { position, granted: true, ids: [] }, changes };
  throw OrreryError.listing("STALE", "These objects have changed since the view's position. Refresh it first:", stale);
}

/**
 * On a secured repository, a READ lock needs read access to every object that it covers, and other locks write access.
 */
async function requireLockable(request: pb.LockRequest, group: Group, call: internal.Call): Promise<void> {
  const policy = policyOf(call, group.state.metadata);
  if (!policy || policy.least === pb.Access.WRITE) return;
  const covered = await lockableObjects(request, group, { isAdministrator: () => policy.compiled.administrator });
  const needed = request.type === pb.LockType.READ ? pb.Access.READ : pb.Access.WRITE;
  await requireAccess({ policy, group }, request.branch, [...covered.keys()], needed);
}
