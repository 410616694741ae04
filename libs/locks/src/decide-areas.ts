import { OrreryError, pb } from "@orrery/protocol";
import { actAs, alreadyOpen, isOpenElsewhere, newHolder, requireArea, requireUser } from "./access.js";
import { Counts } from "./counts.js";
import { NOBODY, type Actor } from "./owners.js";
import type { LockTable } from "./table.js";

/** Decides the creation of a lock area. `fresh` becomes the area's id, unless the owner already has an area. */
export function decideCreateArea(
  table: LockTable,
  actor: Actor,
  { owner = NOBODY, point, readOnly }: { owner?: pb.LockOwner; point: pb.Point; readOnly: boolean },
  fresh: string,
): { area: string; changes: pb.LockChange[] } {
  const holder = actAs(table, actor, owner) ?? newHolder(actor, owner, point);
  if (holder.owner.area !== "") return { area: holder.owner.area, changes: [] };
  if (holder.point.branch !== point.branch || holder.point.position !== point.position) {
    throw new OrreryError("INVALID_ARGUMENT", "The view's locks are not at this point. Give the head of their branch.");
  }
  const change = new Counts().changeOf({ ...holder, readOnly }, { becomes: { ...owner, area: fresh } });
  return { area: fresh, changes: [change] };
}

export function decideOpenArea(
  table: LockTable,
  actor: Actor,
  owner: pb.LockOwner,
  readOnly: boolean,
): pb.LockChange[] {
  const holder = requireArea(table, owner.area);
  requireUser(actor, holder);
  if (isOpenElsewhere(holder, owner)) throw alreadyOpen(holder);
  if (holder.readOnly !== readOnly) {
    const kind = holder.readOnly ? "a read-only view" : "a transaction";
    throw new OrreryError("FAILED_PRECONDITION", `The lock area ${owner.area} is that of ${kind}. Open it as one.`);
  }
  const present = table.find({ ...owner, area: "" });
  if (present === holder) return [];
  if (present) throw new OrreryError("FAILED_PRECONDITION", "The view has locks or an area. Open this one in another.");
  return [new Counts().changeOf(holder, { becomes: owner })];
}

export function decideDeleteArea(table: LockTable, actor: Actor, owner: pb.LockOwner, keep: boolean): pb.LockChange[] {
  const holder = requireArea(table, owner.area);
  requireUser(actor, holder);
  const forced = isOpenElsewhere(holder, owner);
  if (forced && (keep || !actor.isAdministrator())) throw alreadyOpen(holder);
  if (keep && owner.session === "") {
    throw new OrreryError("INVALID_ARGUMENT", "The locks need a view to stay with. Name one, or let them be freed.");
  }
  // An expired lease may have closed the area. The returning view can still take over its locks.
  const becomes = { ...(keep ? owner : holder.owner), area: "" };
  if (keep && (table.find(becomes) ?? holder) !== holder) {
    throw new OrreryError("FAILED_PRECONDITION", "The view has other locks or another area. Name one that has none.");
  }
  const loss = forced || holder.user !== actor.user ? pb.LockLoss.BROKEN : pb.LockLoss.UNSPECIFIED;
  return [Counts.freeing(keep ? [] : holder.locks).changeOf(holder, { becomes, loss: keep ? undefined : loss })];
}
