import type { FeatureChange, ObjectChange, RepositoryEvent } from "@orrery/client";
import { countsOf, describeCommit } from "../commit-summary.js";
import { withSession } from "../connection.js";
import { toJson } from "../feature-values.js";
import type { ClientOptions } from "../options.js";
import { print, printJson, printNote } from "../output.js";

const MOST_SHOWN = 10;

export function runWatch(options: ClientOptions & { readonly from?: number }): Promise<void> {
  return withSession(options, async (session) => {
    const interruption = new AbortController();
    for (const name of ["SIGINT", "SIGTERM"]) process.once(name, () => interruption.abort());
    const from = Math.max(options.from ?? session.position + 1, 1);
    printNote(`Watching from position ${from}. Ctrl-C ends it.`);
    try {
      for await (const event of session.events({ from, signal: interruption.signal })) {
        if (options.json)
          printJson(event.kind === "commit" ? { ...event, changes: event.changes.map(changeToJson) } : event);
        else printEvent(event);
      }
    } catch (error) {
      if (!interruption.signal.aborted) throw error;
    }
  });
}

function printEvent(event: RepositoryEvent): void {
  if (event.kind === "packages") print(`${event.position}  registered ${event.nsUris.join(", ")}`);
  if (event.kind === "repository") print(`${event.position}  repository ${event.stopped ? "stopped" : "started"}`);
  if (event.kind !== "commit") return;
  print(describeCommit({ ...event, ...countsOf(event) }));
  printFirst(event.changes, "  ", ({ kind, class: type, id, deltas }) => {
    print(`  ${kind} ${type.name} ${id}`);
    if (kind === "update")
      printFirst(deltas, "    ", (delta) => print(`    ${delta.feature}: ${describeDelta(delta)}`));
  });
}

function printFirst<T>(items: readonly T[], indent: string, printItem: (item: T) => void): void {
  items.slice(0, MOST_SHOWN).forEach(printItem);
  if (items.length > MOST_SHOWN) print(`${indent}and ${items.length - MOST_SHOWN} more`);
}

function describeDelta({ kind, oldValue, newValue, index }: FeatureChange): string {
  const before = JSON.stringify(toJson(oldValue));
  const after = JSON.stringify(toJson(newValue));
  if (kind === "set") return `${before} -> ${after}`;
  return kind === "unset" ? `${before} -> unset` : `${kind} ${kind === "remove" ? before : after} at ${index}`;
}

function changeToJson(change: ObjectChange): unknown {
  const deltas = change.deltas.map((x) => ({ ...x, oldValue: toJson(x.oldValue), newValue: toJson(x.newValue) }));
  return { ...change, class: change.class.name, deltas };
}
