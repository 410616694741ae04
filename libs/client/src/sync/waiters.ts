import { OrreryError } from "@orrery/protocol";

/** The callers that are waiting for a condition. Each of them tests its condition again on every `wake`. */
export class Waiters {
  private readonly sleeping = new Set<() => void>();

  /** `check` runs before each test, and throws if waiting has become pointless. */
  constructor(private readonly check: () => void) {}

  /** Waits for a condition, and starts `action` in the same turn in which the condition was found to hold. */
  async when<T>(condition: () => boolean, action: () => T | Promise<T>, signal?: AbortSignal): Promise<T> {
    for (;;) {
      this.check();
      if (signal?.aborted) throw new OrreryError("CANCELLED", "The call was aborted.", { cause: signal.reason });
      if (condition()) return action();
      await new Promise<void>((resolve) => {
        const wake = (): void => {
          this.sleeping.delete(wake);
          signal?.removeEventListener("abort", wake);
          resolve();
        };
        this.sleeping.add(wake);
        signal?.addEventListener("abort", wake);
      });
    }
  }

  wake(): void {
    for (const wake of this.sleeping) wake();
  }
}
