import type { CommitEvent, RepositoryEvent } from "@orrery/client";
import { changeToJson, describeChange } from "../reports/changes.js";
import { countsOf, describeCommit } from "../reports/commit-summary.js";
import { withSession } from "../connection/connection.js";
import { describeLocks } from "../reports/lock-summary.js";
import type { ClientOptions } from "../arguments/options.js";
import { interruptionSignal } from "../terminal/interruption.js";
import { print, printJson, printNote } from "../terminal/output.js";

const MOST_SHOWN = 10;

export function runWatch(options: ClientOptions & { readonly from?: number }): Promise<void> {
  return withSession(options, async (session) => {
    const signal = interruptionSignal();
    const from = Math.max(options.from ?? session.position + 1, 1);
    const branches = options.branch === undefined ? undefined : [options.branch];
    printNote(`Watching from position ${from}. Ctrl-C ends it.`);
    try {
      for await (const event of session.events({ from, branches, signal })) {
        if (options.json)
          printJson(event.kind === "commit" ? { ...event, changes: event.changes.map(changeToJson) } : event);
        else if (event.kind === "commit") printCommit(event);
        else if (event.kind === "locks") describeLocks(event).forEach(print);
        else print(`${event.position}  ${describeEvent(event)}`);
      }
    } catch (error) {
      if (!signal.aborted) throw error;
    }
  });
}

function describeEvent(event: RepositoryEvent): string {
  switch (event.kind) {
    case "packages":
      return `registered ${event.nsUris.join(", ")}`;
    case "repository":
      return `repository ${event.stopped ? "stopped" : "started"}`;
    case "branch":
      return `${event.user} ${event.change} the branch ${event.branch.path}`;
    case "tag":
      return `${event.user} ${event.change} the tag ${event.tag?.name ?? event.previousName}`;
    default:
      return event.kind;
  }
}

function printCommit(commit: CommitEvent): void {
  print(describeCommit({ ...commit, ...countsOf(commit) }));
  printFirst(commit.changes, "  ", (change) => {
    print(`  ${change.kind} ${change.class.name} ${change.id}`);
    if (change.kind === "update") printFirst(describeChange(change, String), "    ", (line) => print(`    ${line}`));
  });
}

function printFirst<T>(items: readonly T[], indent: string, printItem: (item: T) => void): void {
  items.slice(0, MOST_SHOWN).forEach(printItem);
  if (items.length > MOST_SHOWN) print(`${indent}and ${items.length - MOST_SHOWN} more`);
}
