/**
 * Makes sure that no head is shown which a database failover could take back.
 *
 * With a synchronous standby, a readable row is not always safe. PostgreSQL commits locally first and then waits for
 * the standby. If that wait ends early, because the backend is terminated or the server restarts, the commit becomes
 * visible although a failover would lose it. A head, or the absence of a repository, is therefore shown only once it is
 * known to be replicated.
 *
 * The proof is a barrier: a transaction that reads the head and also writes to the WAL. The standby receives the WAL in
 * order, so once it has confirmed the barrier, it has everything that the barrier saw. A leader needs no barrier for
 * its own appends, and without a synchronous standby nobody needs one.
 */
import { progressSubject, type Bus, type Subscription } from "@orrery/bus";
import { OrreryError, pb } from "@orrery/protocol";
import { explain } from "@orrery/runtime";
import { BARRIER_TIMEOUT_SECONDS, type Sql } from "../storage/database.js";
import { listRepositories, lookUpRepository, unknownRepository, type RepositoryRow } from "../storage/repositories.js";

export interface ConfirmedHead extends RepositoryRow {
  readonly name: string;
  readonly epoch: number;
  readonly holder: string;
  /** The holder, or the empty string if its lease has expired. */
  readonly leader: string;
}

/** In place of a name, this asks a barrier for every repository. */
const ALL = "*";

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
    const { found, replicated } = await lookUpRepository(this.sql, name);
    const isSafe = !replicated || (found !== undefined && this.isConfirmed(found));
    const row = isSafe ? found : await this.confirm(name);
    if (!row) throw unknownRepository(name);
    return row;
  }

  /** Tells whether the name still belongs to the repository with this key. Throws if no repository has the name. */
  async isStillNamed(key: number, name: string): Promise<boolean> {
    const { found } = await lookUpRepository(this.sql, name);
    return found?.key === key || (await this.find(name)).key === key;
  }

  /**
   * Returns a list of the repositories that no failover can take back. It reads through `sql` unless it needs a
   * barrier.
   */
  async list(sql: Sql): Promise<pb.Repository[]> {
    const { found, replicated, deleting } = await listRepositories(sql);
    const isSafe = !replicated || (!deleting && found.every((repository) => this.isConfirmed(repository)));
    return isSafe ? found : this.join(ALL);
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

  private isConfirmed({ incarnation, position }: pb.Progress): boolean {
    return position <= (this.positions.get(incarnation) ?? 0);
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
    const sql = this.barrierSql;
    const wanted = names.has(ALL) ? sql`name is not null` : sql`name = any(${[...names]}::text[])`;
    try {
      // A shared row lock is the smallest possible write. It leaves no dead row, and replicas do not block each other.
      const rows = await sql<(ConfirmedHead | { key: null })[]>`
        with barrier as (select from orrery.migrations where version = 1 for key share)
        select key, name, incarnation, epoch, position, stopped, metadata_position as "metadataPosition", holder,
          case when expires > now() then holder else '' end as leader
        from barrier left join (orrery.repositories join orrery.store_leaders on repo = key) on ${wanted}
        order by name`;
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
