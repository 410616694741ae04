/** Finds the lock holder that a request acts as, and checks that the caller may do so. */
import { OrreryError, type pb } from "@orrery/protocol";
import { viewKey, type Actor } from "./owners.js";
import type { Holder, LockTable } from "./table.js";

/** Returns the holder that the owner names, or undefined for a view that holds no locks. */
export function actAs(table: LockTable, actor: Actor, owner: pb.LockOwner): Holder | undefined {
  const holder = owner.area === "" ? table.find(owner) : requireArea(table, owner.area);
  if (!holder) return undefined;
  requireUser(actor, holder);
  if (isOpenElsewhere(holder, owner)) throw alreadyOpen(holder);
  return holder;
}

/** Returns the holder that a request acts as on a branch. A view that holds no locks gets a new holder. */
export function actOn(table: LockTable, actor: Actor, owner: pb.LockOwner, branch: number): Holder {
  const holder = actAs(table, actor, owner) ?? newHolder(actor, owner, { branch, position: 0 });
  if (holder.point.branch === branch && holder.point.position === 0) return holder;
  throw new OrreryError(
    "FAILED_PRECONDITION",
    `${holder.owner.area ? "The lock area is" : "The view's locks are"} not at the head of this branch. Use another.`,
  );
}

export function newHolder({ user }: Actor, owner: pb.LockOwner, point: pb.Point): Holder {
  return { owner, user, point, readOnly: false, intactSince: Infinity, locks: new Set() };
}

export function requireArea(table: LockTable, area: string): Holder {
  const holder = area === "" ? undefined : table.find({ session: "", view: "", area });
  if (holder) return holder;
  const message = `There is no lock area ${JSON.stringify(area)}.`;
  throw new OrreryError("NOT_FOUND", `${message} List them with: orrery locks --areas`, {
    problems: [{ message, object: area }],
  });
}

export function mayActAs(actor: Actor, holder: Holder): boolean {
  return holder.user === actor.user || actor.isAdministrator();
}

export function requireUser(actor: Actor, holder: Holder): void {
  if (mayActAs(actor, holder)) return;
  const message = `These locks belong to ${holder.user}. Only that user or an administrator can use them.`;
  throw new OrreryError("PERMISSION_DENIED", message);
}

export function isOpenElsewhere(holder: Holder, owner: pb.LockOwner): boolean {
  return holder.owner.session !== "" && viewKey(holder.owner) !== viewKey(owner);
}

export function alreadyOpen({ owner }: Holder): OrreryError {
  return new OrreryError(
    "FAILED_PRECONDITION",
    `The lock area ${owner.area} is open in another view. Close that, or wait until its session's lease has run out.`,
  );
}
