/**  */
import { progressSubject, type Bus, type Subscription } from "@orrery/bus";
import { OrreryError, pb } from "@orrery/protocol";
import { explain } from "@orrery/runtime";
import { BARRIER_TIMEOUT_SECONDS, type Sql } from "../storage/database.js";
import { findRepository, unknownRepository, type RepositoryRow } from "../storage/repositories.js";

export interface ConfirmedHead extends RepositoryRow {
  readonly name: string;
  readonly epoch: number;
  readonly holder: string;
}

interface Barrier {
  readonly names: Set<string>;
  readonly passed: Promise<ConfirmedHead[]>;
}

export class DurableHeads {
  /** The highest position that is known to be replicated, by incarnation. */
  private readonly positions = new Map<string, number>();
  private readonly notices: Subscription;
  /**
   * The barrier that is waiting to start. New callers join this one, since a running barrier may have read too early
   * for them.
   */
  private next: Barrier | undefined;
  private last: Promise<unknown> = Promise.resolve();

  /** `barrierSql` must be a separate connection with a timeout, so that an absent standby holds up nothing else. */
  constructor(
    private readonly sql: Sql,
    private readonly barrierSql: Sql,
    bus: Bus,
  ) {
    // The other leaders announce what they have stored, which lets reads continue without barriers if the standby
    // leaves.
    this.notices = bus.subscribe(progressSubject("*"), (notice) => this.stored(pb.Progress.decode(notice)));
  }

  /** Returns the repository at a head that includes every acknowledged event, and that no failover can take back. */
  async find(name: string): Promise<RepositoryRow> {
    const row = await findRepository(this.sql, name);
    if (!row.replicated || row.position <= (this.positions.get(row.incarnation) ?? 0)) return row;
    const confirmed = await this.confirm(name);
    if (!confirmed) throw unknownRepository(name);
    return confirmed;
  }

  /** Passes a barrier and returns the head that it saw, or undefined if there is no such repository. */
  async confirm(name: string): Promise<ConfirmedHead | undefined> {
    return (await this.join(name)).find((head) => head.name === name);
  }

  /** Throws unless the database accepts a write and replicates it. */
  async probe(): Promise<void> {
    await this.join("");
  }

  /** Records a position whose append has succeeded, and is therefore replicated. */
  stored({ incarnation, position }: pb.Progress): void {
    if (position > (this.positions.get(incarnation) ?? 0)) this.positions.set(incarnation, position);
  }

  stop(): void {
    this.notices.stop();
  }

  private join(name: string): Promise<ConfirmedHead[]> {
    if (!this.next) {
      const names = new Set<string>();
      this.next = { names, passed: this.last.then(() => this.pass(names)) };
      this.last = this.next.passed.catch(() => undefined);
    }
    this.next.names.add(name);
    return this.next.passed;
  }

  private async pass(names: ReadonlySet<string>): Promise<ConfirmedHead[]> {
    this.next = undefined;
    const startedAt = performance.now();
    try {
      // A shared row lock is the smallest possible write. It leaves no dead row, and replicas do not block each other.
      const rows = await this.barrierSql<(ConfirmedHead | { key: null })[]>`
        with barrier as (select from orrery.migrations where version = 1 for key share)
        select key, name, incarnation, epoch, position, stopped, outlined as "metadataPosition", holder
        from barrier left join (orrery.repositories join orrery.leases on repo = key) on name = any(${[...names]}::text[])`;
      const heads = rows.filter((row) => row.key !== null);
      for (const head of heads) this.stored(head);
      return heads;
    } catch (thrown) {
      // The error does not reveal a timeout, because a barrier that is cancelled while it waits for the standby just
      // loses its connection. The elapsed time does.
      const timedOut = performance.now() - startedAt > 0.9 * BARRIER_TIMEOUT_SECONDS * 1000;
      throw timedOut ? await this.explainTimeout(thrown) : explain(thrown);
    }
  }

  /** If the barrier timed out but the server still answers reads, the barrier was waiting for a configured standby. */
  private async explainTimeout(thrown: unknown): Promise<OrreryError> {
    const [row] = await this.barrierSql<{ standbys: string }[]>`
      select current_setting('synchronous_standby_names') as standbys`.catch(() => []);
    if (!row?.standbys) return explain(thrown);
    const message =
      "PostgreSQL's synchronous standby does not confirm writes, so commits wait. " +
      "Bring a standby back, or change synchronous_standby_names.";
    return new OrreryError("UNAVAILABLE", message, { cause: thrown });
  }
}
