export type { LockChange, LocksEvent } from "../../events/lock-events.js";
export type { LockEvents } from "./lock-cache.js";
export type { Lockable, LockOptions, UnlockOptions, ViewLocks } from "./view-locks.js";
export type { LockArea, SessionLocks } from "../../api/session-locks-base.js";
export type { LockInfo, LockNotice, LockState, LockType, LockWaiter, LostLocks } from "./types.js";
