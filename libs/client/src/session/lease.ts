import { lockMethods } from "@orrery/protocol";
import { newId } from "../support/ids.js";
import type { RepositoryClient } from "../transport/repository-client.js";

const RENEWALS_PER_LEASE = 3;
/** The interval between renewals until the server has reported the length of the lease. */
const FIRST_INTERVAL_MS = 1000;

/**
 * Renews a session's lease while one of its views has locks or a lock area. Other sessions need no lease, and cost the
 * server nothing.
 */
export class Lease {
  readonly session = newId();
  private readonly lockHolders = new Set<object>();
  private intervalMs = FIRST_INTERVAL_MS;
  private renewedAt = -Infinity;
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly client: RepositoryClient) {}

  /** Records whether a view needs the lease. Renewals continue as long as any view does. */
  keepFor(lockHolder: object, needed: boolean): void {
    if (!needed) {
      this.lockHolders.delete(lockHolder);
      return;
    }
    this.lockHolders.add(lockHolder);
    if (!this.timer) this.schedule();
  }

  private schedule(): void {
    clearTimeout(this.timer);
    const dueMs = Math.max(0, this.renewedAt + this.intervalMs - performance.now());
    this.timer = setTimeout(() => void this.renew(), dueMs).unref();
  }

  private async renew(): Promise<void> {
    this.timer = undefined;
    if (this.lockHolders.size === 0) return;
    this.renewedAt = performance.now();
    this.schedule();
    try {
      const signal = AbortSignal.timeout(Math.max(this.intervalMs, FIRST_INTERVAL_MS));
      const { leaseMs } = await this.client.ask(lockMethods.renewSession, { session: this.session }, signal);
      this.intervalMs = Math.ceil(leaseMs / RENEWALS_PER_LEASE);
      this.schedule();
    } catch {
      // The next renewal is already scheduled. If the lease expires meanwhile, the log tells the views.
    }
  }
}
