import type { CommitEvent, RepositoryEvent, Session } from "@orrery/client";
import { hasCode } from "@orrery/protocol";
import { changeToJson, describeChange } from "../reports/changes.js";
import { countsOf, describeCommit } from "../reports/commit-summary.js";
import { withSession } from "../connection/connection.js";
import { labellerOf } from "../reports/difference.js";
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
        else if (event.kind === "commit") printCommit(event, await labelsOf(session, event, signal));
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
    case "publishing":
      return `${event.user} turned readable events ${event.readable ? "on" : "off"}`;
    case "branch":
      return `${event.user} ${event.change} the branch ${event.branch.path}`;
    case "tag":
      return `${event.user} ${event.change} the tag ${event.tag?.name ?? event.previousName}`;
    default:
      return event.kind;
  }
}

/** Returns the labels for the changes that are shown. A branch that has since been deleted has none. */
async function labelsOf(
  session: Session,
  commit: CommitEvent,
  signal: AbortSignal,
): Promise<ReadonlyMap<string, string>> {
  const { branch, position } = commit;
  const objects = commit.changes.slice(0, MOST_SHOWN).map(({ id }) => id);
  try {
    return (await session.compare({ branch, position: position - 1 }, { branch, position }, { objects, signal }))
      .labels;
  } catch (error) {
    // The stream of events outlasts an outage, and a missing label must not end it.
    if (hasCode(error, "NOT_FOUND") || hasCode(error, "UNAVAILABLE") || hasCode(error, "LIMIT_EXCEEDED"))
      return new Map();
    throw error;
  }
}

function printCommit(commit: CommitEvent, labels: ReadonlyMap<string, string>): void {
  const label = labellerOf({ labels });
  print(describeCommit({ ...commit, ...countsOf(commit) }));
  printFirst(commit.changes, "  ", (change) => {
    const plain = `${change.class.name} ${change.id}`;
    const name = (labels.get(change.id) ?? plain) === plain ? "" : label(change.id).slice(change.class.name.length);
    print(`  ${change.kind} ${plain}${name}`);
    if (change.kind === "update") printFirst(describeChange(change, label), "    ", (line) => print(`    ${line}`));
  });
}

function printFirst<T>(items: readonly T[], indent: string, printItem: (item: T) => void): void {
  items.slice(0, MOST_SHOWN).forEach(printItem);
  if (items.length > MOST_SHOWN) print(`${indent}and ${items.length - MOST_SHOWN} more`);
}
