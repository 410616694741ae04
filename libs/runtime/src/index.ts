export { readRevisionStoreConfig, readSessionConfig, DEFAULT_NAMESPACE, DEFAULT_PORT } from "./config.js";
export { createLogger, type Logger } from "./logger.js";
export { runUntilSignalled, type Lifetime } from "./shutdown.js";
