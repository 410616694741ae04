import { createHash } from "node:crypto";

/**
 * The choices of one step. Each depends on the step's seed and on the names of the candidates, and not on their number or
 * order. So a step mostly does the same after the shrinker has taken other steps out.
 */
export class Dice {
  private throws = 0;

  constructor(readonly seed: number) {}

  /** A whole number from 0 to below the limit. */
  below(limit: number): number {
    return this.score(`throw ${this.throws++}`) % limit;
  }

  chance(percent: number): boolean {
    return this.below(100) < percent;
  }

  /** Undefined: there are no candidates. */
  pick<T>(candidates: Iterable<T>, nameOf: (candidate: T) => string = String): T | undefined {
    const round = this.throws++;
    const scored = [...candidates].map((candidate) => ({
      candidate,
      score: this.score(`${round} ${nameOf(candidate)}`),
    }));
    return scored.sort((a, b) => a.score - b.score)[0]?.candidate;
  }

  one<const T>(...candidates: T[]): T {
    return this.pick(candidates) as T;
  }

  /** Dice for a part of the step that may or may not happen, so that the rest does not depend on that. */
  fork(purpose: string): Dice {
    return new Dice(this.score(purpose));
  }

  /** The same number for the same text, whenever it is asked for. */
  score(text: string): number {
    return createHash("sha1").update(`${this.seed} ${text}`).digest().readUInt32BE();
  }
}
