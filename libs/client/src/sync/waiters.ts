import { OrreryError } from "@orrery/protocol";

/** Callers that wait for a condition, which each of them tests again when woken. */
export class Waiters {
  private readonly sleeping = new Set<() => void>();

  /** `check` throws once there is no point in waiting. */
  constructor(private readonly check: () => void) {}

  /** `action` starts in the same turn in which the condition was found to hold. */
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
