import { OrreryError, type pb } from "@orrery/protocol";

export const NOBODY: pb.LockOwner = { session: "", view: "", area: "" };

/** The user who makes a request. */
export interface Actor {
  readonly user: string;
  isAdministrator(): boolean;
}

export function viewKey({ session, view }: pb.LockOwner): string {
  return `${session}/${view}`;
}

/** Returns a key that identifies an owner, even one that has no holder yet. */
export function ownerKey(owner: pb.LockOwner): string {
  return owner.area || viewKey(owner);
}

export function checkedSession(session: string): string {
  if (/^[\w-]{1,64}$/.test(session)) return session;
  throw new OrreryError("INVALID_ARGUMENT", "A session's id has 1 to 64 letters, digits, _ and -. Make a random one.");
}

/** Checks that an owner names a view, an area or both, and returns it. */
export function checkedOwner(owner: pb.LockOwner | undefined): pb.LockOwner {
  if (!owner || (owner.session === "" && owner.area === "")) {
    throw new OrreryError("INVALID_ARGUMENT", "The request names no owner. Give a session's id or an area's.");
  }
  if (owner.session !== "" || owner.view !== "") checkedSession(owner.session);
  if (/^[\w-]{0,64}$/.test(owner.view)) return owner;
  throw new OrreryError("INVALID_ARGUMENT", "A view's id has at most 64 letters, digits, _ and -.");
}
