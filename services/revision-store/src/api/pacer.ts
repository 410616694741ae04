import { setImmediate } from "node:timers/promises";
import { OrreryError } from "@orrery/protocol";

const SLICE_MS = 4;
export const MAX_TIMEOUT_MS = 300_000;

/**
 * Paces a long search. It yields to the event loop every few milliseconds so that commits keep running, and ends the
 * search when its caller has gone or its time is up.
 */
export class Pacer {
  private sliceEnd = performance.now() + SLICE_MS;
  private deadline: number;

  constructor(
    private readonly signal?: AbortSignal,
    private readonly limitMs = Infinity,
  ) {
    this.deadline = performance.now() + limitMs;
  }

  /**
   * Call this between small pieces of work. It usually returns undefined, which means that there is no need to wait.
   */
  pause(): Promise<void> | undefined {
    this.signal?.throwIfAborted();
    const now = performance.now();
    if (now > this.deadline) {
      const message = `The search took more than ${this.limitMs} ms. Narrow it, or give it a longer timeout.`;
      throw new OrreryError("LIMIT_EXCEEDED", message);
    }
    if (now < this.sliceEnd) return undefined;
    return setImmediate().then(() => {
      this.sliceEnd = performance.now() + SLICE_MS;
    });
  }

  /** Passes the responses on. The time that their reader takes does not count toward the limit. */
  async *deliver<T>(responses: AsyncIterable<T>): AsyncIterable<T> {
    for await (const response of responses) {
      const start = performance.now();
      yield response;
      this.deadline += performance.now() - start;
    }
  }
}
