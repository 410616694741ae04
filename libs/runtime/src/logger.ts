import { destination, pino, type LevelWithSilent, type Logger } from "pino";
import { readLogLevel } from "./config.js";

export type { Logger };

/** Logs JSON lines to standard error, as standard output is for results. ORRERY_LOG_LEVEL overrides `level`. */
export function createLogger(name: string, level: LevelWithSilent = "info"): Logger {
  return pino({ name, level: readLogLevel(process.env) ?? level }, destination({ fd: 2, sync: true }));
}
