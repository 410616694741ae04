/**
 * With a synchronous standby, a row that can be read is not always safe. PostgreSQL commits locally first and then
 * waits for the standby, and if that wait ends early (the backend is terminated, or the server restarts), the commit
 * becomes visible although a failover would lose it. So a head is shown only once it is known to be replicated.
 *
 * The proof is a barrier: a transaction that reads the head and also writes to the WAL. The standby takes the WAL in
 * order, so once it has confirmed the barrier, it has everything that the barrier saw. A leader needs none for its own
 * appends, and without a synchronous standby nobody does.
 */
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
  /** By incarnation. */
  private readonly positions = new Map<string, number>();
  private readonly notices: Subscription;
  /** The barrier that has not started yet. One that has may have read too early for a new caller. */
  private next: Barrier | undefined;
  private last: Promise<unknown> = Promise.resolve();

  /** `barrierSql` is one connection with a timeout, so that an absent standby holds up nothing else. */
  constructor(
    private readonly sql: Sql,
    private readonly barrierSql: Sql,
    bus: Bus,
  ) {
    // Knowing what the other leaders have stored lets reads go on after the standby has left.
    this.notices = bus.subscribe(progressSubject("*"), (notice) => this.stored(pb.Progress.decode(notice)));
  }

  /** The repository at a head that no failover can take back, and that includes every acknowledged event. */
  async find(name: string): Promise<RepositoryRow> {
    const row = await findRepository(this.sql, name);
    if (!row.replicated || row.position <= (this.positions.get(row.incarnation) ?? 0)) return row;
    const confirmed = await this.confirm(name);
    if (!confirmed) throw unknownRepository(name);
    return confirmed;
  }

  /** Passes a barrier. Undefined: there is no such repository. */
  async confirm(name: string): Promise<ConfirmedHead | undefined> {
    return (await this.join(name)).find((head) => head.name === name);
  }

  /** Fails unless the database takes a write and has it replicated. */
  async probe(): Promise<void> {
    await this.join("");
  }

  /** Notes a position whose append has succeeded. */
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
      // A shared row lock is the smallest write: it leaves no dead row, and no replica waits for another's.
      const rows = await this.barrierSql<(ConfirmedHead | { key: null })[]>`
        with barrier as (select from orrery.migrations where version = 1 for key share)
        select key, name, incarnation, epoch, position, stopped, outlined as "metadataPosition", holder
        from barrier left join (orrery.repositories join orrery.leases on repo = key) on name = any(${[...names]}::text[])`;
      const heads = rows.filter((row) => row.key !== null);
      for (const head of heads) this.stored(head);
      return heads;
    } catch (thrown) {
      // The error does not tell: a barrier that is cancelled while it waits for the standby loses its connection.
      const timedOut = performance.now() - startedAt > 0.9 * BARRIER_TIMEOUT_SECONDS * 1000;
      throw timedOut ? await this.explainTimeout(thrown) : explain(thrown);
    }
  }

  /** A server that let the barrier time out, but answers a read, was waiting for its standby if it has one. */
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
