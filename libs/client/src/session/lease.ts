import { lockMethods } from "@orrery/protocol";
import { newId } from "../support/ids.js";
import type { RepositoryClient } from "../transport/repository-client.js";

const RENEWALS_PER_LEASE = 3;
/** Until the server has told the lease's length. */
const FIRST_INTERVAL_MS = 1000;

/** Keeps a session alive while one of its views has locks or an area. Other sessions cost the server nothing. */
export class Lease {
  readonly session = newId();
  private readonly tenants = new Set<object>();
  private intervalMs = FIRST_INTERVAL_MS;
  private renewedAt = -Infinity;
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly client: RepositoryClient) {}

  keepFor(tenant: object, needed: boolean): void {
    if (!needed) return void this.tenants.delete(tenant);
    this.tenants.add(tenant);
    if (!this.timer) this.schedule();
  }

  private schedule(): void {
    clearTimeout(this.timer);
    const dueMs = Math.max(0, this.renewedAt + this.intervalMs - performance.now());
    this.timer = setTimeout(() => void this.renew(), dueMs).unref();
  }

  private async renew(): Promise<void> {
    this.timer = undefined;
    if (this.tenants.size === 0) return;
    this.renewedAt = performance.now();
    this.schedule();
    try {
      const signal = AbortSignal.timeout(Math.max(this.intervalMs, FIRST_INTERVAL_MS));
      const { leaseMs } = await this.client.ask(lockMethods.renewSession, { session: this.session }, signal);
      this.intervalMs = Math.ceil(leaseMs / RENEWALS_PER_LEASE);
      this.schedule();
    } catch {
      // The next one is scheduled. If the lease runs out meanwhile, the views hear of it from the log.
    }
  }
}
