import type { pb, Problem } from "@orrery/protocol";
import { exclude, typeName } from "./lock-types.js";
import type { Lock, LockTable } from "./table.js";

/** The locks that one request asks for. */
export interface Claim {
  readonly owner: pb.LockOwner;
  readonly branch: number;
  readonly type: pb.LockType;
  readonly ids: ReadonlySet<string>;
}

/** Returns the locks of other holders that conflict with a claim. */
export function obstacles(table: LockTable, { owner, branch, type, ids }: Claim): Lock[] {
  const claimant = table.find(owner);
  const found: Lock[] = [];
  for (const id of ids) {
    for (const lock of table.on(branch, id)) if (lock.holder !== claimant && exclude(lock.type, type)) found.push(lock);
  }
  return found;
}

/** Describes a lock as one problem of an error. */
export function problemOf({ holder: { user, owner }, id, type, since }: Lock): Problem {
  const where = owner.area === "" ? "" : `, in the area ${owner.area}`;
  const message = `${user} has had the ${typeName(type)} lock on ${id} since ${new Date(since).toISOString()}${where}`;
  return { message, object: id, user };
}
