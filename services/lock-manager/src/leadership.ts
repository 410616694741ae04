/**
 * Tracks which repositories this replica leads. The revision-store checks every grant, so two simultaneous leaders
 * could be unfair but never unsafe. A simple lease is therefore enough.
 */
import { randomBytes } from "node:crypto";
import { lockStoreMethods, storeSubjects, type internal } from "@orrery/protocol";
import { Leader, type Replica } from "./leader.js";
import { Reruns } from "./reruns.js";

const RENEWAL_MS = 1000;
/** After this long without a renewal, another replica may have taken the lead and received the sessions' renewals. */
const LEAD_MS = 3000;

export class Leadership {
  private readonly id = `lock-manager-${randomBytes(6).toString("hex")}`;
  private readonly leaders = new Map<string, Leader>();
  private readonly renewals = new Reruns(() => this.renew());
  private readonly timer: NodeJS.Timeout;
  private renewedAt = -Infinity;
  private failing = false;
  private ended = false;

  constructor(private readonly replica: Replica) {
    this.timer = setInterval(() => void this.refresh(), Math.min(RENEWAL_MS, replica.leaseMs / 4));
  }

  /** Renews the lead. If the store answers, the replica then also serves every repository that had no leader. */
  refresh(): Promise<void> {
    return this.renewals.run();
  }

  async stop(): Promise<void> {
    this.ended = true;
    clearInterval(this.timer);
    await this.refresh();
    for (const leader of this.leaders.values()) leader.stop();
    await this.ask(true).catch((error: unknown) =>
      this.replica.logger.debug({ err: error }, "The lead was not given up, and will run out"),
    );
  }

  private readonly leads = (): boolean => performance.now() - this.renewedAt < LEAD_MS;

  private async renew(): Promise<void> {
    if (this.ended) return;
    try {
      const askedAt = performance.now();
      const { repositories } = await this.ask(false);
      const interrupted = this.failing || !this.leads();
      this.renewedAt = askedAt;
      this.failing = false;
      if (this.lead(repositories, interrupted)) await this.replica.bus.flush();
    } catch (error) {
      this.failing = true;
      this.replica.logger.debug({ err: error }, "The lead cannot be renewed; retrying");
    }
  }

  /** Starts and stops leaders to match the store's answer. Returns whether it started one. */
  private lead(repositories: readonly internal.LedRepository[], interrupted: boolean): boolean {
    const incarnations = new Map(repositories.map(({ name, incarnation }) => [name, incarnation]));
    for (const [name, leader] of this.leaders) {
      if (incarnations.get(name) === leader.incarnation) continue;
      leader.stop();
      this.leaders.delete(name);
    }
    const before = this.leaders.size;
    for (const { name, incarnation, position } of repositories) {
      const leader = this.leaders.get(name) ?? new Leader(this.replica, name, incarnation, this.leads);
      this.leaders.set(name, leader);
      void leader.tick(position, interrupted);
    }
    return this.leaders.size > before;
  }

  private async ask(resign: boolean): Promise<internal.LeadLocksResponse> {
    const method = lockStoreMethods.leadLocks;
    const request = method.requestSerialize({ replica: this.id, resign });
    return method.responseDeserialize(await this.replica.bus.request(storeSubjects.catalog(method), request));
  }
}
