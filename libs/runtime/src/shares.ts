/** Two ways to give each user a share of something that all users need, so that nobody can take all of it. */

/** A pool that refuses. */
export class SharedPool {
  private used = 0;
  private readonly usedBy = new Map<string, number>();

  /** `refusal` makes the error, for a user whose own share is used up or for a pool that is full. */
  constructor(
    private readonly limits: { readonly size: number; readonly share: number },
    private readonly refusal: (exhausted: "share" | "pool") => Error,
  ) {}

  /** The amount counts until the result is disposed of. */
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

interface Line {
  running: number;
  readonly waiting: (() => void)[];
}

/** Slots that are waited for. The users take turns, however much work each has queued. */
export class FairQueue {
  private running = 0;
  /** The user who was served last is at the end. */
  private readonly lines = new Map<string, Line>();

  constructor(private readonly limits: { readonly slots: number; readonly share: number }) {}

  async run<T>(user: string, work: () => T | Promise<T>): Promise<T> {
    const line = this.lines.get(user) ?? { running: 0, waiting: [] };
    this.lines.set(user, line);
    if (this.running < this.limits.slots && line.running < this.limits.share) this.occupy(line);
    else await new Promise<void>((resolve) => line.waiting.push(resolve));
    try {
      return await work();
    } finally {
      this.running--;
      line.running--;
      this.lines.delete(user);
      if (line.running > 0 || line.waiting.length > 0) this.lines.set(user, line);
      this.startNext();
    }
  }

  private occupy(line: Line): void {
    this.running++;
    line.running++;
  }

  private startNext(): void {
    for (const line of this.lines.values()) {
      if (line.waiting.length === 0 || line.running >= this.limits.share) continue;
      this.occupy(line);
      line.waiting.shift()?.();
      return;
    }
  }
}
