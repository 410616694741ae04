import type { LockTable } from "@orrery/locks";

/** When each session that has locks or an open area runs out. One that is met for the first time gets a full lease. */
export class SessionLeases {
  private deadlines = new Map<string, number>();

  constructor(readonly leaseMs: number) {}

  renew(session: string): void {
    if (this.deadlines.has(session)) this.deadlines.set(session, performance.now() + this.leaseMs);
  }

  /** For after a time in which renewals may not have got through. */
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
