/**
 * Decides the effect of lock requests. Each function returns the changes for an event, and does not modify the table.
 */
import { OrreryError, pb } from "@orrery/protocol";
import { actAs, actOn, mayActAs } from "./access.js";
import { obstacles, type Claim } from "./claim.js";
import { Counts } from "./counts.js";
import { locksOn } from "./holdings.js";
import { LOCK_TYPES } from "./lock-types.js";
import { NOBODY, type Actor } from "./owners.js";
import type { Holder, LockTable } from "./table.js";

/** Returns the changes that grant a claim, or undefined if another holder has a conflicting lock. */
export function decideLock(table: LockTable, actor: Actor, claim: Claim): pb.LockChange[] | undefined {
  const holder = actOn(table, actor, claim.owner, claim.branch);
  if (obstacles(table, claim).length > 0) return undefined;
  const counts = new Counts();
  for (const id of claim.ids) {
    const before = table.lockOf(holder, id, claim.type)?.count ?? 0;
    counts.add(id, claim.type, before, before + 1);
  }
  return [counts.changeOf(holder)];
}

/**
 * Releases locks once each. Without a type, it releases every type. Without ids, it releases all locks, whatever their
 * counts.
 */
export function decideUnlock(
  table: LockTable,
  actor: Actor,
  { owner, type, ids }: { owner: pb.LockOwner; type?: pb.LockType; ids?: ReadonlySet<string> },
): pb.LockChange[] {
  const holder = actAs(table, actor, owner);
  if (!holder) return [];
  const types = type ? [type] : LOCK_TYPES;
  const counts = Counts.freeing(ids ? [] : [...holder.locks].filter((lock) => types.includes(lock.type)));
  for (const id of ids ?? []) {
    for (const lock of table.on(holder.point.branch, id)) {
      if (lock.holder === holder && types.includes(lock.type)) counts.add(id, lock.type, lock.count, lock.count - 1);
    }
  }
  return counts.empty ? [] : [counts.changeOf(holder)];
}

export function decideBreak(table: LockTable, actor: Actor, branch: number, ids: Iterable<string>): pb.LockChange[] {
  if (!actor.isAdministrator()) {
    throw new OrreryError("PERMISSION_DENIED", "Only an administrator can break locks. Ask one, or the holder.");
  }
  return [...locksOn(table, branch, ids)].map(([holder, locks]) =>
    Counts.freeing(locks).changeOf(holder, { loss: pb.LockLoss.BROKEN }),
  );
}

/** Closes one view, or all views of the session if none is given. */
export function decideClose(table: LockTable, actor: Actor, session: string, view?: string): pb.LockChange[] {
  const holders = view === undefined ? [...table.holders] : [table.find({ session, view, area: "" }) ?? []].flat();
  return holders
    .filter((holder) => holder.owner.session === session && mayActAs(actor, holder))
    .map((holder) => closing(holder, pb.LockLoss.UNSPECIFIED));
}

export function decideExpiry(table: LockTable, sessions: ReadonlySet<string>): pb.LockChange[] {
  return [...table.holders]
    .filter(({ owner }) => owner.session !== "" && sessions.has(owner.session))
    .map((holder) => closing(holder, pb.LockLoss.EXPIRED));
}

/** Frees all locks of a holder whose user no longer exists, and deletes the holder's area. */
export function decideEviction(holder: Holder): pb.LockChange {
  const becomes = holder.owner.area === "" ? undefined : { ...holder.owner, area: "" };
  return Counts.freeing(holder.locks).changeOf(holder, { becomes, loss: pb.LockLoss.BROKEN });
}

function closing(holder: Holder, loss: pb.LockLoss): pb.LockChange {
  const { area } = holder.owner;
  if (area === "") return Counts.freeing(holder.locks).changeOf(holder, { loss });
  return new Counts().changeOf(holder, { loss, becomes: { ...NOBODY, area } });
}
