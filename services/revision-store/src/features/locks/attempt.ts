import { checkedOwner, decideLock, LOCK_TYPES } from "@orrery/locks";
import { OrreryError, type internal, type pb, type Problem } from "@orrery/protocol";
import type { CommandContext } from "../../api/commands.js";
import type { Group } from "../../leader/group.js";
import { lockableObjects } from "./realm-locks.js";
import { actorOf } from "./rights.js";

/** Judges a request for locks. A probe passes every check, and then takes nothing. */
export async function attemptLocks(
  request: pb.LockRequest | undefined,
  group: Group,
  { call, position }: CommandContext,
  probe: boolean,
): Promise<{ attempt: internal.LockAttempt; changes: pb.LockChange[] }> {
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
