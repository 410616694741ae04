export type { SessionLocks } from "./session-locks.js";
export type { ViewLocks } from "./view-locks.js";
