import type { Subscription } from "@orrery/bus";
import { counter, explain, gauge } from "@orrery/runtime";
import type { Sql } from "../storage/database.js";
import { Leader, type LeaderDuties, type LeaderHost } from "./leader.js";
import { LEASE_SECONDS, passLease, releaseLeases, RENEWAL_MS, renewLeases, takeLeases } from "./leases.js";
import { announceVacancy, askToRefresh, lighterPeer, listenToPeers } from "./peers.js";
import type { Replica } from "./replica.js";

/** A replica considers itself cut off when it has not renewed for the length of a lease plus this many ticks. */
const GRACE_TICKS = 5;
/** How long a failed append is reported as a problem if no later append succeeds. */
const FAILURE_MEMORY_MS = 30_000;
/** The length of leases while a huge request runs, which can block the process and delay renewals. */
const BUSY_LEASE_SECONDS = 30;

const led = gauge("store_repositories_led", "Repositories that this replica leads.");
const takeovers = counter("store_takeovers_total", "How often this replica has begun to lead a repository.");

/**
 * Manages a replica's leases and runs a `Leader` for each. It renews them, takes those that become free, and hands
 * repositories over to replicas that lead fewer.
 */
export class Leadership {
  private readonly leaders = new Map<number, Leader>();
  private readonly timer = setInterval(() => this.tick(), RENEWAL_MS);
  private readonly untrack = led.track(() => this.leaders.size);
  private readonly failedAppends: LeaderHost["failedAppends"] = new Map();
  private readonly subscriptions: Subscription[];
  private lastTask: Promise<unknown> = Promise.resolve();
  private renewing = false;
  private rebalancing = false;
  private ticksSinceRenewal = 0;
  private hugeRequests = 0;
  /** The reason why the last renewal failed. */
  private failure: string | undefined;
  private ended = false;

  constructor(
    private readonly replica: Replica,
    private readonly leaseSql: Sql,
    private readonly duties: LeaderDuties,
  ) {
    this.subscriptions = listenToPeers(replica.bus, replica.id, {
      refresh: () => this.refresh(),
      problems: () => this.repositoryProblems(),
    });
  }

  get problem(): string | undefined {
    if (!this.cutOff && this.failure === undefined) return undefined;
    return this.replica.bus.problem ?? this.failure ?? "The database is not available.";
  }

  /** Renews and takes leases now. When it resolves, the replica serves every repository whose lease it holds. */
  async refresh(): Promise<void> {
    await this.serially(() => this.renewAndTake());
    await this.replica.bus.flush();
  }

  async resign(key: number): Promise<void> {
    const leader = this.leaders.get(key);
    this.leaders.delete(key);
    await leader?.stop();
  }

  async stop(): Promise<void> {
    this.ended = true;
    clearInterval(this.timer);
    for (const subscription of this.subscriptions) subscription.stop();
    await this.lastTask;
    await Promise.all([...this.leaders.keys()].map((key) => this.resign(key)));
    this.untrack();
    await releaseLeases(this.leaseSql, this.replica.id).catch((error: unknown) =>
      this.replica.logger.debug({ err: error }, "The leases were not released, and will run out"),
    );
    announceVacancy(this.replica.bus);
  }

  private repositoryProblems(): string[] {
    const recent = [...this.failedAppends.values()].filter(({ at }) => performance.now() - at < FAILURE_MEMORY_MS);
    const problems = [...recent, ...this.leaders.values()].map(({ problem }) => problem);
    return [this.replica.bus.refusal, ...problems].filter((problem) => problem !== undefined);
  }

  private get leaseSeconds(): number {
    return this.hugeRequests > 0 ? BUSY_LEASE_SECONDS : LEASE_SECONDS;
  }

  /** This counts ticks instead of time, so that a pause of this process is not blamed on the servers. */
  private get cutOff(): boolean {
    return this.ticksSinceRenewal >= (this.leaseSeconds * 1000) / RENEWAL_MS + GRACE_TICKS;
  }

  private tick(): void {
    this.ticksSinceRenewal++;
    if (this.cutOff) {
      // Callers wait for as long as a handler runs, and the handlers may be waiting for a database that no longer
      // answers.
      for (const key of this.leaders.keys()) void this.resign(key);
      this.replica.bus.abandonCalls();
    }
    if (this.renewing) return;
    this.renewing = true;
    void this.serially(() => this.renewAndTake())
      .then(
        () => {
          this.failure = undefined;
          void this.rebalance();
        },
        (error: unknown) => {
          if (!this.failure) this.replica.logger.warn({ err: error }, "The leases cannot be renewed; retrying");
          this.failure = explain(error).message;
        },
      )
      .finally(() => {
        this.renewing = false;
      });
  }

  /** Runs work after all earlier work on the leases has ended. */
  private serially(work: () => Promise<void>): Promise<void> {
    const done = this.lastTask.then(() => (this.ended ? undefined : work()));
    this.lastTask = done.catch(() => undefined);
    return done;
  }

  private async renewAndTake(): Promise<void> {
    const { id, bus, logger } = this.replica;
    // The flush fails without NATS. A leader that nobody can reach must let its leases expire.
    await bus.flush();
    const epochs = await renewLeases(this.leaseSql, id, this.leaseSeconds);
    this.ticksSinceRenewal = 0;
    for (const [key, { lease }] of this.leaders) if (epochs.get(key) !== lease.epoch) void this.resign(key);
    for (const key of this.failedAppends.keys()) if (!epochs.has(key)) this.failedAppends.delete(key);

    for (const lease of await takeLeases(this.leaseSql, id, [...this.leaders.keys()])) {
      const log = logger.child({ repository: lease.name, epoch: lease.epoch });
      const leader: Leader = new Leader({ ...this.replica, logger: log }, lease, {
        resign: () => {
          if (this.leaders.get(lease.key) === leader) void this.resign(lease.key);
        },
        withLongLease: (work) => this.withLongLease(work),
        failedAppends: this.failedAppends,
        ...this.duties,
      });
      this.leaders.set(lease.key, leader);
      takeovers.add({});
      log.info("Leading");
    }
  }

  private async withLongLease<Result>(work: () => Promise<Result>): Promise<Result> {
    this.hugeRequests++;
    try {
      await this.refresh();
      return await work();
    } finally {
      this.hugeRequests--;
    }
  }

  /**
   * Hands repositories over while another replica leads at least two fewer than this one. The repository that has been
   * idle longest goes first, because its users are least likely to notice.
   */
  private async rebalance(): Promise<void> {
    if (this.rebalancing) return;
    this.rebalancing = true;
    const { id, bus, logger } = this.replica;
    try {
      while (this.leaders.size > 1 && !this.ended) {
        const peer = await lighterPeer(this.leaseSql, bus, id, 2);
        const movable = [...this.leaders.values()].filter(({ idleSince }) => idleSince < Infinity);
        const lease = movable.sort((a, b) => a.idleSince - b.idleSince)[0]?.lease;
        if (!peer || !lease) return;
        await this.serially(async () => {
          await this.resign(lease.key);
          await passLease(this.leaseSql, lease.key, id, peer);
        });
        await askToRefresh(bus, peer);
      }
    } catch (error) {
      logger.debug({ err: error }, "No repository was passed on");
    } finally {
      this.rebalancing = false;
    }
  }
}
