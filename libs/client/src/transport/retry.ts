import { setTimeout as sleep } from "node:timers/promises";
import { hasCode, OrreryError } from "@orrery/protocol";

const FIRST_DELAY_MS = 20;
const MAX_DELAY_MS = 500;

export function abortError(signal: AbortSignal | undefined): OrreryError {
  return new OrreryError("CANCELLED", "The call was cancelled by its signal.", { cause: signal?.reason });
}

/**
 * Returns the delay before the next attempt. It has jitter, so that the clients of a restarted server do not all come
 * back at once.
 */
export function backoffMs(failures: number): number {
  return Math.min(FIRST_DELAY_MS * 2 ** failures, MAX_DELAY_MS) * (0.5 + Math.random() / 2);
}

/** Repeats a call while the server is unavailable, for at most `timeoutMs` after the first failure. */
export class Retry {
  private failures = 0;
  private failingSince = 0;
  private firstFailure = "";

  constructor(
    private readonly timeoutMs: number,
    private readonly signal: AbortSignal | undefined,
    /** Decides for each `UNAVAILABLE` error whether to try again. */
    private readonly isWorthRetrying: (error: OrreryError) => boolean = () => true,
  ) {}

  async run<T>(attempt: () => Promise<T>): Promise<T> {
    for (;;) {
      try {
        return await attempt();
      } catch (error) {
        await this.after(error);
      }
    }
  }

  /** Yields the items of a stream. Each call of `attempt` must continue where the previous one was interrupted. */
  async *stream<T>(attempt: () => AsyncIterable<T>): AsyncGenerator<T> {
    for (;;) {
      try {
        for await (const item of attempt()) {
          this.failures = 0;
          yield item;
        }
        return;
      } catch (error) {
        await this.after(error);
      }
    }
  }

  private async after(error: unknown): Promise<void> {
    if (!hasCode(error, "UNAVAILABLE") || !this.isWorthRetrying(error)) throw error;
    if (this.failures === 0) {
      this.failingSince = performance.now();
      this.firstFailure = error.message;
    }
    const leftMs = this.failingSince + this.timeoutMs - performance.now();
    if (leftMs <= 0) throw this.withFirstFailure(error);
    await sleep(Math.min(backoffMs(this.failures++), leftMs), undefined, { signal: this.signal }).catch(() => {
      throw abortError(this.signal);
    });
  }

  /**
   * Adds the first failure to an error. It often names the cause, such as a full disk, and later ones only the effects.
   */
  private withFirstFailure(last: OrreryError): OrreryError {
    if (last.message === this.firstFailure) return last;
    const message = `${last.message}\nThe first attempt failed with: ${this.firstFailure}`;
    return new OrreryError(last.code, message, { problems: last.problems, cause: last.cause });
  }
}
