import type { SyncEvent, WorkingCopy } from "@orrery/working-copy";
import { requireCopy } from "../arguments/copy-files.js";
import type { PreferOptions } from "../arguments/options.js";
import { openSession } from "../connection/connection.js";
import { printFileWarnings } from "../reports/file-warnings.js";
import { printConflicts, printFiles, printUpdates, warnOfStaleFiles } from "../reports/working-copy.js";
import { interruptionSignal } from "../terminal/interruption.js";
import { print, printJson, printNote } from "../terminal/output.js";

export interface SyncCommandOptions extends PreferOptions {
  readonly m?: string;
}

export function runSync(options: SyncCommandOptions): Promise<void> {
  const copy = requireCopy();
  const signal = interruptionSignal();
  return copy.sync(() => openSession(options, signal), {
    comment: options.m,
    prefer: options.prefer,
    signal,
    onEvent: (event) => (options.json ? printJson(eventToJson(event)) : printEvent(copy, event)),
  });
}

function eventToJson(event: SyncEvent): object {
  return "error" in event ? { ...event, error: { code: event.error.code, message: event.error.message } } : event;
}

function printEvent(copy: WorkingCopy, event: SyncEvent): void {
  switch (event.kind) {
    case "ready":
      return print(`Syncing with ${copy.path} on ${copy.branch}. Ctrl-C ends it.`);
    case "committed":
      printFileWarnings(event.warnings);
      print(`Committed to ${copy.branch} at position ${event.position}`);
      printFiles(copy, event.files);
      return printUpdates(copy, event);
    case "pulled":
      print(`Pulled ${event.branch} at position ${event.position}`);
      return printUpdates(copy, event);
    case "stale":
      return warnOfStaleFiles(copy, event.paths);
    case "conflict":
      printConflicts(copy, event.conflicts);
      return print("Sync goes on with the other files.");
    case "offline":
      return printNote(`Offline, and trying again. Your edits stay in the files. ${event.error.message}`);
    case "waiting":
      return printNote(`Waiting: ${event.error.message}`);
  }
}
