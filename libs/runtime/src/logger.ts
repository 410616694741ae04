import { destination, pino, stdSerializers, type DestinationStream, type LevelWithSilent, type Logger } from "pino";
import { readSettings } from "./config.js";

export type { Logger };

/** Logs JSON lines to standard error, as standard output is for results. ORRERY_LOG_LEVEL overrides `level`. */
export function createLogger(
  name: string,
  level: LevelWithSilent = "info",
  output: DestinationStream = destination({ fd: 2, sync: true }),
): Logger {
  return pino(
    {
      name,
      level: readSettings(process.env, ["logLevel"]).logLevel ?? level,
      formatters: { level: (label) => ({ level: label }) },
      serializers: { err: describeError },
      hooks: { streamWrite: (line) => line.replace(/(:\/\/)[^\s"\\/]*@/g, "$1***@") },
    },
    output,
  );
}

/**
 * Logs only these fields of an error, because a driver's error may also carry a statement's parameters or the row that
 * was refused.
 */
function describeError(thrown: unknown): object {
  if (!(thrown instanceof Error)) return { message: String(thrown) };
  const { type, message, stack } = stdSerializers.err(thrown);
  return { type, code: "code" in thrown ? thrown.code : undefined, message, stack };
}
