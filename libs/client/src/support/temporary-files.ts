/** Removes unfinished files when the process ends, which `finally` cannot do. */
import { rmSync } from "node:fs";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
/** A signal that arrives just as its listener goes is lost, so the listeners stay between the files of one export. */
const LINGER_MS = 100;
/** Marks the listeners of every copy of this module, none of which keeps the process alive. */
const PASSIVE = Symbol.for("orrery.drafts");

const drafts = new Set<string>();
let listening = false;
let lingering: NodeJS.Timeout | undefined;

/** Has the file removed if the process exits or is interrupted before the returned function is called. */
export function trackDraft(file: string): () => void {
  drafts.add(file);
  clearTimeout(lingering);
  if (!listening) listen();
  return () => {
    drafts.delete(file);
    if (drafts.size > 0) return;
    // The immediate lets a signal that is already waiting be delivered first.
    lingering = setTimeout(() => setImmediate(() => drafts.size === 0 && stopListening()), LINGER_MS).unref();
  };
}

function listen(): void {
  listening = true;
  process.on("exit", removeDrafts);
  // First in line, so that a listener of the program's that was added with `once` is still there to be seen.
  for (const signal of SIGNALS) process.prependListener(signal, onSignal);
}

function stopListening(): void {
  listening = false;
  process.off("exit", removeDrafts);
  for (const signal of SIGNALS) process.off(signal, onSignal);
}

/** Ends the process as the signal would have. A program that listens for it decides for itself. */
function onSignal(signal: NodeJS.Signals): void {
  if (!process.listeners(signal).every((listener) => PASSIVE in listener)) return;
  removeDrafts();
  stopListening();
  // Windows cannot send SIGHUP.
  process.kill(process.pid, process.platform === "win32" ? "SIGINT" : signal);
}
Object.defineProperty(onSignal, PASSIVE, { value: true });

function removeDrafts(): void {
  for (const file of drafts) {
    try {
      rmSync(file);
    } catch {
      // It has just got its final name, or nothing more can be done.
    }
  }
}
