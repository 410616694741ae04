import { OrreryError, pb } from "@orrery/protocol";
import type { LockType } from "../../events/lock-events.js";

/** One owner's lock of one type on one object. */
export interface LockInfo {
  /** The id of the locked object. */
  readonly id: string;
  /** The type of the lock. */
  readonly type: LockType;
  /** The lock count, which is the number of `unlock` calls that release the lock. */
  readonly count: number;
  /** The user who holds the lock. */
  readonly user: string;
  /** The time when the lock was taken. */
  readonly since: Date;
  /** The id of the lock's area, or null if the lock ends with its view. */
  readonly area: string | null;
  /** Whether the lock belongs to the view that returned this information. */
  readonly mine: boolean;
}

/** All locks on one object. */
export interface LockState {
  /** The object's id. */
  readonly id: string;
  /** The read locks. */
  readonly readers: readonly LockInfo[];
  /** The write lock, or null if there is none. */
  readonly writer: LockInfo | null;
  /** The option lock, or null if there is none. */
  readonly option: LockInfo | null;
}

/** A lock request that is waiting in the queue. */
export interface LockWaiter {
  /** The ids of the requested objects, up to the first hundred. */
  readonly ids: readonly string[];
  /** The requested type of lock. */
  readonly type: LockType;
  /** The user who made the request. */
  readonly user: string;
  /** The time since which the request has been waiting. */
  readonly since: Date;
}

/** Reports that another view has first taken locks, or finally released them. */
export interface LockNotice {
  /** Whether the locks were taken or released. */
  readonly kind: "locked" | "unlocked";
  /** The ids of the objects. */
  readonly ids: readonly string[];
  /** The type of the locks. */
  readonly type: LockType;
  /** The user who holds or held the locks. */
  readonly user: string;
  /** The position of the event in the log. */
  readonly position: number;
  /** The time of the event. */
  readonly time: Date;
}

/** Reports that a view has lost locks without releasing them. */
export interface LostLocks {
  /**
   * Why the locks were lost. `"expired"` means that the session's lease expired, and `"broken"` that an administrator
   * broke them. `"taken"` means that another view opened the lock area after the lease had expired.
   */
  readonly reason: "expired" | "broken" | "taken";
  /** The ids of the objects that were locked. */
  readonly ids: readonly string[];
  /** The user who broke or took the locks, or null if nobody did. */
  readonly user: string | null;
}

export function wireType(type: LockType): pb.LockType {
  if (type === "read") return pb.LockType.READ;
  if (type === "write") return pb.LockType.WRITE;
  if (type === "option") return pb.LockType.OPTION;
  throw new OrreryError("INVALID_ARGUMENT", `${JSON.stringify(type)} is no lock type. Use read, write or option.`);
}

export function checkedTimeout(ms: number): number {
  if (ms >= 0) return ms;
  throw new OrreryError("INVALID_ARGUMENT", `A timeout cannot be ${ms} ms. Give 0 or more, or Infinity.`);
}

export function stateOf(id: string, locks: readonly LockInfo[]): LockState {
  const only = (wanted: LockType): LockInfo | null => locks.find(({ type }) => type === wanted) ?? null;
  return { id, readers: locks.filter(({ type }) => type === "read"), writer: only("write"), option: only("option") };
}
