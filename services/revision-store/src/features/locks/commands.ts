/** The commands that grant and release locks. The rules themselves are the pure functions of @orrery/locks. */
import {
  checkedOwner,
  checkedSession,
  decideBreak,
  decideClose,
  decideExpiry,
  decideUnlock,
  LOCK_TYPES,
  lockSubjects,
} from "@orrery/locks";
import { lockMethods, lockStoreMethods, OrreryError, pb, type internal } from "@orrery/protocol";
import type { Commands } from "../../api/commands.js";
import type { Decide } from "../../api/handlers.js";
import { attemptLocks } from "./attempt.js";
import { Contention } from "./contention.js";
import { lockDecision } from "./events.js";
import { actorOf } from "./rights.js";
import { idsWithin } from "./subtrees.js";

export function serveLockRequests(commands: Commands, repository: string): void {
  const contention = new Contention();
  const deciding =
    (kind: "try" | "grant" | "probe"): Decide<internal.GrantLocksRequest, internal.GrantLocksResponse> =>
    async ({ lock }, group, context) => {
      // A request that was ahead of this one in the sequencer may have been refused.
      if (kind === "try") contention.requireNoWaiters();
      const { attempt, changes } = await attemptLocks(lock, group, context, kind === "probe");
      if (!attempt.granted) contention.refused();
      return lockDecision(group, changes, { attempt });
    };
  commands.listen(lockSubjects.queueEmptied(repository), () => contention.queueEmptied());
  commands.serve(lockStoreMethods.tryLocks, deciding("try"), { beforeQueueing: () => contention.requireNoWaiters() });
  commands.serve(lockStoreMethods.grantLocks, deciding("grant"));
  commands.serve(lockStoreMethods.probeLocks, deciding("probe"));
}

export function serveLockCommands(commands: Commands): void {
  commands.serve(lockMethods.unlock, async (request, group, { call }) => {
    const { table } = group.locks;
    const owner = checkedOwner(request.owner);
    const type = request.type === pb.LockType.UNSPECIFIED ? undefined : request.type;
    if (type && !LOCK_TYPES.includes(type))
      throw new OrreryError("INVALID_ARGUMENT", "Give the type READ, WRITE or OPTION, or none.");
    const branch = table.find(owner)?.point.branch;
    const some = request.ids.length > 0 && branch !== undefined;
    const ids = some ? await idsWithin(group.head(branch), request.ids, request.recursive) : undefined;
    return lockDecision(group, decideUnlock(table, actorOf(call), { owner, type, ids }), {});
  });
  commands.serve(lockMethods.breakLocks, async ({ branch, ids, recursive }, group, { call }) => {
    const within = await idsWithin(group.head(branch), ids, recursive);
    const changes = decideBreak(group.locks.table, actorOf(call), branch, within);
    const broken = changes.flatMap(({ counts }) => counts).reduce((sum, counts) => sum + counts.ids.length, 0);
    return lockDecision(group, changes, { broken });
  });
  commands.serve(lockMethods.closeViews, ({ session, view }, group, { call }) =>
    lockDecision(group, decideClose(group.locks.table, actorOf(call), checkedSession(session), view), {}),
  );
  commands.serve(lockStoreMethods.expireSessions, ({ sessions }, group) =>
    lockDecision(group, decideExpiry(group.locks.table, new Set(sessions)), {}),
  );
}
