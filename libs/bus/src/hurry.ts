/** Whoever cannot go on without a repository's next events tells its leader, which then collects them for less long. */
import type { Bus, Subscription } from "./bus.js";

const LASTS_MS = 1000;

/** The function that asks. It may be called as often as there is reason to. */
export function hurrier(bus: Bus, repository: string): () => void {
  let askedAt = -Infinity;
  return () => {
    if (performance.now() - askedAt < LASTS_MS / 2) return;
    askedAt = performance.now();
    bus.publish(subjectOf(repository), new Uint8Array());
  };
}

/** `asked` tells whether anybody has asked lately. */
export function listenForHurry(bus: Bus, repository: string): Subscription & { asked(): boolean } {
  let until = 0;
  const subscription = bus.subscribe(subjectOf(repository), () => (until = performance.now() + LASTS_MS));
  return { asked: () => performance.now() < until, stop: () => subscription.stop() };
}

function subjectOf(repository: string): string {
  return `hurry.${repository}`;
}
