import type { Bus } from "@orrery/bus";
import type { Logger } from "@orrery/runtime";
import type { Sql } from "./database.js";
import { Leader } from "./leader.js";
import { releaseLeases, RENEWAL_MS, renewLeases, takeLeases } from "./leases.js";

export interface Replica {
  readonly id: string;
  readonly sql: Sql;
  readonly bus: Bus;
  readonly logger: Logger;
}

/** Keeps a replica's leases, takes those that come free, and runs a leader for each. */
export class Leadership {
  private readonly leaders = new Map<number, Leader>();
  private readonly timer = setInterval(() => this.tick(), RENEWAL_MS);
  private turn: Promise<unknown> = Promise.resolve();
  private ticking = false;
  private failing = false;
  private ended = false;

  /** `leaseSql` is a connection of its own, so that a renewal never waits behind other work. */
  constructor(
    private readonly replica: Replica,
    private readonly leaseSql: Sql,
  ) {}

  /** Afterwards the replica serves every repository that it holds. */
  async refresh(): Promise<void> {
    await this.takeTurn();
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
    await this.turn;
    await Promise.all([...this.leaders.keys()].map((key) => this.resign(key)));
    await releaseLeases(this.leaseSql, this.replica.id).catch((error: unknown) =>
      this.replica.logger.debug({ err: error }, "The leases were not released, and will run out"),
    );
  }

  private tick(): void {
    if (this.ticking) return;
    this.ticking = true;
    void this.takeTurn()
      .then(
        () => (this.failing = false),
        (error: unknown) => {
          if (!this.failing) this.replica.logger.warn({ err: error }, "The leases cannot be renewed; retrying");
          this.failing = true;
        },
      )
      .finally(() => (this.ticking = false));
  }

  private takeTurn(): Promise<void> {
    const done = this.turn.then(() => this.renewAndTake());
    this.turn = done.catch(() => undefined);
    return done;
  }

  private async renewAndTake(): Promise<void> {
    if (this.ended) return;
    const { id, sql, bus, logger } = this.replica;
    const held = new Set(await renewLeases(this.leaseSql, id));
    for (const key of this.leaders.keys()) if (!held.has(key)) void this.resign(key);

    const leases = await takeLeases(this.leaseSql, id, [...this.leaders.keys()]);
    for (const lease of leases) {
      const log = logger.child({ repository: lease.name, epoch: lease.epoch });
      const leader: Leader = new Leader(sql, bus, lease, log, () => {
        if (this.leaders.get(lease.key) === leader) void this.resign(lease.key);
      });
      this.leaders.set(lease.key, leader);
      log.debug("Leading");
    }
  }
}
