export { startLockManager, type LockManagerOptions } from "./service.js";
