import type { LockTable } from "@orrery/locks";

/**
 * Tracks the deadline of each session that has locks or an open area. A session gets a full lease when it is first
 * seen.
 */
export class SessionLeases {
  private deadlines = new Map<string, number>();

  constructor(readonly leaseMs: number) {}

  renew(session: string): void {
    if (this.deadlines.has(session)) this.deadlines.set(session, performance.now() + this.leaseMs);
  }

  /** Gives every session a full lease. Call it after a period in which renewals may have been lost. */
  renewAll(): void {
    this.deadlines.clear();
  }

  expired(table: LockTable): string[] {
    const now = performance.now();
    const sessions = [...table.holders].flatMap(({ owner }) => owner.session || []);
    this.deadlines = new Map(sessions.map((session) => [session, this.deadlines.get(session) ?? now + this.leaseMs]));
    return [...this.deadlines].flatMap(([session, deadline]) => (deadline < now ? [session] : []));
  }
}
