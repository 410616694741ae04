const MAX_WAIT_MS = 5;

/**
 * Decides how long the sequencer waits for more requests before it starts a group.
 *
 * Storing a group costs nearly the same whatever its size, and callers that have just been answered tend to send their
 * next request at once. The window therefore stays open until as many requests have arrived as were just answered, for
 * at most 5 ms. A single caller never waits, and neither does a request that arrives after a quiet period.
 */
export class GroupCommitWindow {
  private expected = 0;
  private deadline = 0;
  private close: (() => void) | undefined;

  constructor(private readonly queue: readonly unknown[]) {}

  /** Opens the window after a group of `count` requests has been answered. */
  answered(count: number): void {
    this.expected = count + this.queue.length;
    this.deadline = performance.now() + MAX_WAIT_MS;
  }

  /** Closes the window if the request that has just been queued is the last one expected. */
  arrived(): void {
    if (this.queue.length >= this.expected) this.close?.();
  }

  /** Resolves when the next group should start. */
  async wait(): Promise<void> {
    // This lets the other requests from the same network packet join the queue.
    await Promise.resolve();
    const leftMs = Math.ceil(this.deadline - performance.now());
    if (this.queue.length >= this.expected || leftMs <= 0) return;
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.close = resolve;
      timer = setTimeout(resolve, leftMs);
    });
    clearTimeout(timer);
  }
}
