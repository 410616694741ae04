import { randomBytes } from "node:crypto";
import * as locks from "@orrery/locks";
import { lockMethods, lockStoreMethods, OrreryError, pb } from "@orrery/protocol";
import { resolvePoint } from "../../api/calls.js";
import type { Commands, Decision, EventBody } from "../../api/commands.js";
import type { Group } from "../../leader/group.js";
import { attemptLocks } from "./attempt.js";
import { actorOf } from "./rights.js";
import { idsWithin } from "./subtrees.js";

export function serveLockCommands(commands: Commands): void {
  for (const method of [lockStoreMethods.grantLocks, lockStoreMethods.probeLocks]) {
    commands.serve(method, async ({ lock }, group, context) => {
      const { attempt, changes } = await attemptLocks(lock, group, context, method === lockStoreMethods.probeLocks);
      return decision(group, changes, { attempt });
    });
  }
  commands.serve(lockMethods.unlock, async (request, group, { call }) => {
    const { table } = group.locks;
    const owner = locks.checkedOwner(request.owner);
    const type = request.type === pb.LockType.UNSPECIFIED ? undefined : request.type;
    if (type && !locks.LOCK_TYPES.includes(type)) throw invalid("Give the type READ, WRITE or OPTION, or none.");
    const branch = table.find(owner)?.point.branch;
    const some = request.ids.length > 0 && branch !== undefined;
    const ids = some ? await idsWithin(group.head(branch), request.ids, request.recursive) : undefined;
    return decision(group, locks.decideUnlock(table, actorOf(call), { owner, type, ids }), {});
  });
  commands.serve(lockMethods.breakLocks, async ({ branch, ids, recursive }, group, { call }) => {
    const within = await idsWithin(group.head(branch), ids, recursive);
    const changes = locks.decideBreak(group.locks.table, actorOf(call), branch, within);
    const broken = changes.flatMap(({ counts }) => counts).reduce((sum, counts) => sum + counts.ids.length, 0);
    return decision(group, changes, { broken });
  });
  commands.serve(lockMethods.closeViews, ({ session, view }, group, { call }) =>
    decision(group, locks.decideClose(group.locks.table, actorOf(call), locks.checkedSession(session), view), {}),
  );
  commands.serve(lockStoreMethods.expireSessions, ({ sessions }, group) =>
    decision(group, locks.decideExpiry(group.locks.table, new Set(sessions)), {}),
  );
}

export function serveAreaCommands(commands: Commands): void {
  commands.serve(lockMethods.createArea, (request, group, { call }) => {
    const { branch } = group.head(resolvePoint(request.point, group.state).branch);
    const point = { branch: branch.id, position: request.point?.position ?? 0 };
    const wanted = { owner: request.owner && locks.checkedOwner(request.owner), point, readOnly: request.readOnly };
    if (point.position > 0 && !wanted.readOnly) throw invalid("An area in the past must be read-only. Say so.");
    const fresh = randomBytes(8).toString("hex");
    const { area, changes } = locks.decideCreateArea(group.locks.table, actorOf(call), wanted, fresh);
    return decision(group, changes, { area });
  });
  commands.serve(lockMethods.openArea, (request, group, { call }) => {
    const { table } = group.locks;
    const owner = locks.checkedOwner(request.owner);
    locks.checkedSession(owner.session);
    const changes = locks.decideOpenArea(table, actorOf(call), owner, request.readOnly);
    const holder: pb.LockHolder = { ...locks.describeHolder(locks.requireArea(table, owner.area)), owner };
    return decision(group, changes, { holder });
  });
  commands.serve(lockMethods.deleteArea, ({ owner, keepLocks }, group, { call }) =>
    decision(group, locks.decideDeleteArea(group.locks.table, actorOf(call), locks.checkedOwner(owner), keepLocks), {}),
  );
}

export function locksChanged(changes: pb.LockChange[]): EventBody | undefined {
  return changes.length > 0 ? { $case: "locksChanged", value: { changes } } : undefined;
}

function decision<T>({ state }: Group, changes: pb.LockChange[], response: T): Decision<T & { position: number }> {
  const body = locksChanged(changes);
  return { response: { position: state.position + (body ? 1 : 0), ...response }, events: body && [{ body }] };
}

function invalid(message: string): OrreryError {
  return new OrreryError("INVALID_ARGUMENT", message);
}
