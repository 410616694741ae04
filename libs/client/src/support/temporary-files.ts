/** Removes temporary files when the process exits or is interrupted, where no `finally` block runs. */
import { rmSync } from "node:fs";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
/**
 * How long the signal listeners stay after the last file. A signal that arrives just as its listener is removed is
 * lost, so they stay installed between the files of one export.
 */
const LINGER_MS = 100;
/** Marks this module's signal listeners, in every loaded copy of it, so that they are not taken for the program's. */
const PASSIVE = Symbol.for("orrery.drafts");

const files = new Set<string>();
let listening = false;
let lingering: NodeJS.Timeout | undefined;

/** Removes the file if the process exits or is interrupted before the returned function is called. */
export function trackTemporaryFile(file: string): () => void {
  files.add(file);
  clearTimeout(lingering);
  if (!listening) listen();
  return () => {
    files.delete(file);
    if (files.size > 0) return;
    // The immediate lets a signal that is already waiting be delivered first.
    lingering = setTimeout(() => setImmediate(() => files.size === 0 && stopListening()), LINGER_MS).unref();
  };
}

function listen(): void {
  listening = true;
  process.on("exit", removeFiles);
  // The listener must run first, while a listener that the program added with `once` is still registered.
  for (const signal of SIGNALS) process.prependListener(signal, onSignal);
}

function stopListening(): void {
  listening = false;
  process.off("exit", removeFiles);
  for (const signal of SIGNALS) process.off(signal, onSignal);
}

/** Ends the process as the signal would have, unless the program has its own listener for the signal. */
function onSignal(signal: NodeJS.Signals): void {
  if (!process.listeners(signal).every((listener) => PASSIVE in listener)) return;
  removeFiles();
  stopListening();
  // Windows cannot send SIGHUP.
  process.kill(process.pid, process.platform === "win32" ? "SIGINT" : signal);
}
Object.defineProperty(onSignal, PASSIVE, { value: true });

function removeFiles(): void {
  for (const file of files) {
    try {
      rmSync(file);
    } catch {
      // The file has just been renamed to its final name, or it cannot be removed.
    }
  }
}
