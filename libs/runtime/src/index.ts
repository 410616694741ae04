export { DEFAULT_PORT, readAllInOneConfig, readRevisionStoreConfig, readSessionConfig } from "./config.js";
export { createLogger, type Logger } from "./logger.js";
export { runUntilSignalled, type Lifetime } from "./shutdown.js";
