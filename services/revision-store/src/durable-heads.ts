/**
 * With a synchronous standby, a row that can be read is not always safe. PostgreSQL commits locally first and then
 * waits for the standby, and if that wait ends early (the backend is terminated, or the server restarts), the commit
 * becomes visible although a failover would lose it. So a head is shown only once it is known to be replicated.
 *
 * The proof is a barrier: a transaction that reads the head and also writes to the WAL. The standby takes the WAL in
 * order, so once it has confirmed the barrier, it has everything that the barrier saw. A leader needs none for its own
 * appends, and without a synchronous standby nobody does.
 */
import { OrreryError } from "@orrery/protocol";
import { findRepository, unknownRepository, type RepositoryRow, type VisibleRow } from "./catalog.js";
import { explain, type Sql } from "./database.js";

export interface ConfirmedHead extends VisibleRow {
  readonly name: string;
  readonly epoch: number;
  readonly holder: string;
}

interface Barrier {
  /** Null stands for every repository. */
  readonly names: Set<string | null>;
  readonly passed: Promise<ConfirmedHead[]>;
}

const REFRESH_MS = 1000;

export class DurableHeads {
  /** Why the last barrier failed. */
  failure: OrreryError | undefined;
  private readonly positions = new Map<number, number>();
  private readonly timer = setInterval(() => this.refresh(), REFRESH_MS);
  private replicated = false;
  /** The barrier that has not started yet. One that has may have read too early for a new caller. */
  private next: Barrier | undefined;
  private last: Promise<unknown> = Promise.resolve();

  /** `barrierSql` is one connection with a timeout, so that an absent standby holds up nothing else. */
  constructor(
    private readonly sql: Sql,
    private readonly barrierSql: Sql,
  ) {}

  /** The repository at a head that no failover can take back, and that includes every acknowledged event. */
  async find(name: string): Promise<RepositoryRow> {
    const row = await findRepository(this.sql, name);
    this.replicated = row.replicated;
    if (!row.replicated || row.position <= (this.positions.get(row.key) ?? 0)) return row;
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
    await this.join(null);
  }

  /** Notes a position whose append has succeeded. */
  stored(key: number, position: number): void {
    if (position > (this.positions.get(key) ?? 0)) this.positions.set(key, position);
  }

  stop(): void {
    clearInterval(this.timer);
  }

  /** Knowing the heads in advance lets reads go on after the standby has left. */
  private refresh(): void {
    if (this.replicated || this.failure) this.probe().catch(() => undefined);
  }

  private join(name: string | null): Promise<ConfirmedHead[]> {
    if (!this.next) {
      const names = new Set<string | null>();
      this.next = { names, passed: this.last.then(() => this.pass(names)) };
      this.last = this.next.passed.catch(() => undefined);
    }
    this.next.names.add(name);
    return this.next.passed;
  }

  private async pass(names: ReadonlySet<string | null>): Promise<ConfirmedHead[]> {
    this.next = undefined;
    const sql = this.barrierSql;
    const wanted = names.has(null) ? sql`name is not null` : sql`name = any(${[...names]}::text[])`;
    try {
      // A shared row lock is the smallest write: it leaves no dead row, and no replica waits for another's.
      const rows = await sql<(ConfirmedHead | { key: null; replicated: boolean })[]>`
        with barrier as (select from orrery.migrations where version = 1 for key share)
        select key, name, incarnation, epoch, position, stopped, outlined, holder,
          current_setting('synchronous_standby_names') <> '' as replicated
        from barrier left join (orrery.repositories join orrery.leases on repo = key) on ${wanted}`;
      const heads = rows.filter((row) => row.key !== null);
      for (const { key, position } of heads) this.stored(key, position);
      this.replicated = rows.some((row) => row.replicated);
      this.failure = undefined;
      return heads;
    } catch (thrown) {
      this.failure = await this.explainFailure(thrown);
      throw this.failure;
    }
  }

  /** A server that answers a read, and has a synchronous standby configured, was waiting for that standby. */
  private async explainFailure(thrown: unknown): Promise<OrreryError> {
    const [row] = await this.barrierSql<{ standbys: string }[]>`
      select current_setting('synchronous_standby_names') as standbys`.catch(() => []);
    if (!row?.standbys) return explain(thrown);
    const message =
      "PostgreSQL's synchronous standby does not confirm writes, so commits wait. " +
      "Bring a standby back, or change synchronous_standby_names.";
    return new OrreryError("UNAVAILABLE", message, { cause: thrown });
  }
}
