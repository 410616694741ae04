/**
 * A leader collects events for a few milliseconds before it publishes them. A service that is waiting for a
 * repository's next events sends a flush hint, and the leader then shortens that pause.
 */
import type { Bus, Subscription } from "./bus.js";

/** How long one hint counts. */
const HINT_MS = 1000;

/** Returns a function that sends a hint. It may be called at any rate, since it sends at most two a second. */
export function flushHintSender(bus: Bus, repository: string): () => void {
  let sentAt = -Infinity;
  return () => {
    if (performance.now() - sentAt < HINT_MS / 2) return;
    sentAt = performance.now();
    bus.publish(subjectOf(repository), new Uint8Array());
  };
}

/** The result's `asked` tells whether a hint has arrived in the last second. */
export function listenForFlushHints(bus: Bus, repository: string): Subscription & { asked(): boolean } {
  let until = 0;
  const subscription = bus.subscribe(subjectOf(repository), () => {
    until = performance.now() + HINT_MS;
  });
  return { asked: () => performance.now() < until, stop: () => subscription.stop() };
}

/** Replicas of different versions run side by side during an upgrade, so this subject must not be renamed. */
function subjectOf(repository: string): string {
  return `hurry.${repository}`;
}
