export { DEFAULT_PORT, readGivenSetting, readSettings, withSettings, type Settings } from "./config.js";
export { createLogger, type Logger } from "./logger.js";
export { counter, gauge, histogram } from "./metrics.js";
export { startMonitor } from "./monitor.js";
export { Connections } from "./postgres-connections.js";
export { explain, migrate, openPostgres, requireOwnSessions } from "./postgres.js";
export { FairQueue, SharedPool } from "./shares.js";
export { runUntilSignalled, type Lifetime } from "./shutdown.js";
export type { Environment } from "./variables.js";
