const PATIENCE_MS = 5;

/**
 * Lets a group fill up. Callers that have just been answered tend to come back at once, and a group costs nearly the
 * same whatever its size. Neither a lone caller waits, nor one that comes after a pause.
 */
export class GroupCommitWindow {
  private expected = 0;
  private deadline = 0;
  private end: (() => void) | undefined;

  constructor(private readonly queue: readonly unknown[]) {}

  answered(count: number): void {
    this.expected = count + this.queue.length;
    this.deadline = performance.now() + PATIENCE_MS;
  }

  arrived(): void {
    if (this.queue.length >= this.expected) this.end?.();
  }

  /** At least until the requests that came in one packet are all there. */
  async wait(): Promise<void> {
    await Promise.resolve();
    const leftMs = Math.ceil(this.deadline - performance.now());
    if (this.queue.length >= this.expected || leftMs <= 0) return;
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => (timer = setTimeout((this.end = resolve), leftMs)));
    clearTimeout(timer);
  }
}
