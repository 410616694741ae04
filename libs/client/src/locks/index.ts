export type { LockChange, LocksEvent } from "./events.js";
export type { LockEvents } from "./ledger.js";
export type { Lockable, LockOptions, UnlockOptions, ViewLocks } from "./view-locks.js";
export type { LockArea, SessionLocks } from "./session-locks.js";
export type { LockInfo, LockNotice, LockState, LockType, LockWaiter, LostLocks } from "./types.js";
