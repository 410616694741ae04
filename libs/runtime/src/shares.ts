/** Two ways to give each user a share of something that all users need, so that nobody can take all of it. */

/** A limited resource that refuses a user who asks for more than their share. */
export class SharedPool {
  private used = 0;
  private readonly usedBy = new Map<string, number>();

  /** `refusal` creates the error for a user whose own share is used up, or for a pool that is full. */
  constructor(
    private readonly limits: { readonly size: number; readonly share: number },
    private readonly refusal: (exhausted: "share" | "pool") => Error,
  ) {}

  /** Takes an amount from the user's share, until the result is disposed of. */
  take(user: string, amount = 1): Disposable {
    if ((this.usedBy.get(user) ?? 0) + amount > this.limits.share) throw this.refusal("share");
    if (this.used + amount > this.limits.size) throw this.refusal("pool");
    this.add(user, amount);
    let held = true;
    return {
      [Symbol.dispose]: () => {
        if (held) this.add(user, -amount);
        held = false;
      },
    };
  }

  private add(user: string, amount: number): void {
    const own = (this.usedBy.get(user) ?? 0) + amount;
    this.used += amount;
    if (own > 0) this.usedBy.set(user, own);
    else this.usedBy.delete(user);
  }
}

interface UserQueue {
  running: number;
  readonly waiting: (() => void)[];
}

/**
 * Runs work in a limited number of slots, and makes the rest wait. The users take turns, however much work each has
 * queued.
 */
export class FairQueue {
  private running = 0;
  /** The user who was served last is at the end. */
  private readonly queues = new Map<string, UserQueue>();

  constructor(private readonly limits: { readonly slots: number; readonly share: number }) {}

  async run<T>(user: string, work: () => T | Promise<T>): Promise<T> {
    const queue = this.queues.get(user) ?? { running: 0, waiting: [] };
    this.queues.set(user, queue);
    if (this.running < this.limits.slots && queue.running < this.limits.share) this.occupy(queue);
    else await new Promise<void>((resolve) => queue.waiting.push(resolve));
    try {
      return await work();
    } finally {
      this.running--;
      queue.running--;
      this.queues.delete(user);
      if (queue.running > 0 || queue.waiting.length > 0) this.queues.set(user, queue);
      this.startNext();
    }
  }

  private occupy(queue: UserQueue): void {
    this.running++;
    queue.running++;
  }

  private startNext(): void {
    for (const queue of this.queues.values()) {
      if (queue.waiting.length === 0 || queue.running >= this.limits.share) continue;
      this.occupy(queue);
      queue.waiting.shift()?.();
      return;
    }
  }
}
