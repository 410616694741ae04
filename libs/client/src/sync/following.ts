/** Implements `invalidations` and `waitFor`, with which a program follows a view's progress. */
import { EventEmitter, on } from "node:events";
import { hasCode, OrreryError, type pb } from "@orrery/protocol";
import { commitEvent, type CommitEvent } from "../events/repository-events.js";
import type { CallOptions } from "../transport/call-options.js";
import type { SyncedView } from "./synced-view.js";

export function invalidations(
  view: SyncedView,
  { idsOnly, signal }: CallOptions & { readonly idsOnly?: boolean },
): AsyncIterableIterator<CommitEvent> {
  view.requireOpen();
  const queue = new EventEmitter();
  const events = on(queue, "event", signal && { signal }) as AsyncIterable<[pb.Event?]>;
  const stops = [
    view.listeners.on("invalidation", (event) => queue.emit("event", event)),
    view.listeners.on("close", () => queue.emit("event")),
  ];
  return (async function* () {
    try {
      for await (const [event] of events) {
        if (event?.body?.$case !== "commit") break;
        yield commitEvent(event, event.body.value, view.session, idsOnly);
      }
      if (view.closed?.code !== "CLOSED") view.requireOpen();
    } catch (error) {
      throw OrreryError.from(error);
    } finally {
      for (const stop of stops) stop();
    }
  })();
}

export async function waitFor(
  { timeline }: SyncedView,
  position: number,
  options: CallOptions & { readonly timeoutMs?: number },
): Promise<boolean> {
  if (timeline.position >= position) return true;
  if (timeline.inSync && options.timeoutMs === undefined) {
    throw new OrreryError("FAILED_PRECONDITION", "No update is applied inside sync(). Wait before the block.");
  }
  const timeout = new AbortController();
  const timer = options.timeoutMs === undefined ? undefined : setTimeout(() => timeout.abort(), options.timeoutMs);
  const signal = options.signal ? AbortSignal.any([options.signal, timeout.signal]) : timeout.signal;
  try {
    await timeline.until(() => timeline.position >= position, signal);
    return true;
  } catch (error) {
    if (timeout.signal.aborted && hasCode(error, "CANCELLED")) return false;
    throw error;
  } finally {
    clearTimeout(timer);
  }
}
