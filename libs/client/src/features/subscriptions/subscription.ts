import { OrreryError, type pb } from "@orrery/protocol";
import { repositoryEvent, type RepositoryEvent } from "../../events/repository-events.js";
import type { SessionState } from "../../session/session-state.js";
import type { CallOptions } from "../../transport/call-options.js";

/** The kinds of event by which a subscription can be filtered. */
export type EventKind = Exclude<RepositoryEvent["kind"], "progress">;

/**
 * The range and the filters of `session.events`. An event must pass every filter that is given, and passes a filter if
 * it matches any of its entries.
 */
export interface EventOptions extends CallOptions {
  /** The position of the first event to yield. The default is the one after the session's `position`. */
  readonly from?: number;
  /** The position at which the iteration ends, inclusive. By default it does not end. */
  readonly until?: number;
  /** Whether to omit the deltas of commits. The default is false. */
  readonly idsOnly?: boolean;
  /** Whether to yield progress notices too. The default is false. */
  readonly progress?: boolean;
  /** Yields only events of these kinds. */
  readonly kinds?: readonly EventKind[] | undefined;
  /** Yields only events on these branches, and events that are not about any branch. */
  readonly branches?: readonly string[] | undefined;
  /** Reduces each commit to its changes at or below these paths. */
  readonly paths?: readonly string[] | undefined;
  /** Reduces each commit to its changes of objects of these classes and their subclasses. */
  readonly classes?: readonly string[] | undefined;
}

const WIRE_KINDS: Readonly<Record<EventKind, string>> = {
  commit: "commit",
  branch: "branch_changed",
  tag: "tag_changed",
  locks: "locks_changed",
  security: "security_changed",
  unit: "unit_changed",
  validation: "validation_changed",
  packages: "packages_registered",
  repository: "repository_changed",
  publishing: "event_publishing_changed",
};

export async function* subscribe(session: SessionState, options: EventOptions): AsyncIterableIterator<RepositoryEvent> {
  const { from = session.position + 1, until = 0, idsOnly = false, signal } = options;
  const client = session.requireClient();
  const filter = await filterOf(session, options);
  for await (const event of client.subscribe({ from: Math.max(1, from), until, idsOnly, filter }, signal)) {
    if (typeof event === "number") {
      if (options.progress) yield { kind: "progress", position: event };
      continue;
    }
    // This stream can be ahead of the session, whose metamodel and branches are needed to decode the event.
    if (event.position > session.position) await client.head(signal);
    const known = repositoryEvent(event, session);
    if (known.kind !== "progress" || options.progress) yield known;
  }
}

/** The position at which a request of the session's user was stored, if that was after `after`. */
export async function findRequest(
  session: SessionState,
  requestId: string,
  after: number,
): Promise<number | undefined> {
  const client = session.requireClient();
  const until = await client.head();
  if (until <= after) return undefined;
  for await (const event of client.subscribe({ from: after + 1, until, idsOnly: true })) {
    if (typeof event !== "number" && event.requestId === requestId && event.user === client.user) return event.position;
  }
  return undefined;
}

async function filterOf(session: SessionState, options: EventOptions): Promise<pb.EventFilter | undefined> {
  const { kinds = [], branches = [], paths = [], classes = [], signal } = options;
  if (kinds.length + branches.length + paths.length + classes.length === 0) return undefined;
  const unknown = kinds.find((kind) => !Object.hasOwn(WIRE_KINDS, kind));
  if (unknown !== undefined) {
    const message = `There is no kind of event "${unknown}". Use one of: ${Object.keys(WIRE_KINDS).join(", ")}.`;
    throw new OrreryError("INVALID_ARGUMENT", message);
  }
  const known = await session.currentBranches(signal);
  return {
    kinds: kinds.map((kind) => WIRE_KINDS[kind]),
    branches: branches.map((branch) => known.requireNamed(branch).id),
    paths: [...paths],
    classes: [...classes],
  };
}
