/**
 * With a synchronous standby, a row that can be read is not always safe. PostgreSQL commits locally and then waits for
 * the standby, and if that wait ends early, the change is visible although a failover would lose it. A new password
 * would work for a while, and then the old one again.
 *
 * Each write therefore adds a marker in its own transaction, and removes it once PostgreSQL has acknowledged the write.
 * A read that finds a marker for its topic waits for the standby. Other reads need no standby, so logins go on while
 * it is away.
 */
import { randomUUID } from "node:crypto";
import { OrreryError } from "@orrery/protocol";
import type { Sql, TransactionSql } from "postgres";

/** The rows that a statement is about. */
interface Topic {
  readonly incarnation: string;
  /** Such as "password of ID". `EVERY_TOPIC` stands for all rows of the incarnation. */
  readonly name: string;
}

export const EVERY_TOPIC = "";

export type Statements<Result> = (sql: TransactionSql) => PromiseLike<Result>;

export class DurableTables {
  /** `barrierSql` is one connection with a short timeout, so that reads which wait for the standby hold up no others. */
  constructor(
    readonly sql: Sql,
    private readonly barrierSql: Sql,
  ) {}

  /** Runs the statements in one transaction. It always waits for the standby, even if they change nothing. */
  async write<Result>({ incarnation, name }: Topic, change: Statements<Result>): Promise<Result> {
    const id = randomUUID();
    const { result } = await this.sql.begin(async (sql) => {
      await sql`insert into orrery_security.unconfirmed values (${id}, ${incarnation}, ${name})`;
      return { result: await change(sql) };
    });
    // If this fails, the next read of the topic removes the marker.
    await this.removeMarkers([id]).catch(() => undefined);
    return result;
  }

  /** Returns what `select` finds, once no failover can take it back. */
  async read<Result>({ incarnation, name }: Topic, select: Statements<Result>): Promise<Result> {
    for (;;) {
      // The transaction keeps both statements on one server. The markers are read last, so they cover the result.
      const { result, markers } = await this.sql.begin(async (sql) => ({
        result: await select(sql),
        markers: await sql<{ id: string }[]>`
          select id from orrery_security.unconfirmed
          where incarnation = ${incarnation} and (topic in (${name}, ${EVERY_TOPIC}) or ${name === EVERY_TOPIC})`,
      }));
      if (markers.length === 0) return result;
      await this.confirm(markers.map(({ id }) => id));
    }
  }

  /** A row lock is written to the WAL, which the standby takes in order. Once it has the lock, it has the writes too. */
  private async confirm(ids: string[]): Promise<void> {
    const locking = this.barrierSql<{ id: string }[]>`
      select id from orrery_security.unconfirmed where id = any(${ids}::text[]) order by id for key share`;
    const confirmed = await locking.catch((cause: unknown) => {
      const message =
        "The last change of these credentials is not confirmed yet. Check PostgreSQL's synchronous standby.";
      throw new OrreryError("UNAVAILABLE", message, { cause });
    });
    await this.removeMarkers(confirmed.map(({ id }) => id));
  }

  /** This waits for neither the disk nor the standby, since a marker that comes back does no harm. */
  private async removeMarkers(ids: string[]): Promise<void> {
    await this.sql`
      delete from orrery_security.unconfirmed where id = any(${ids}::text[])
      returning set_config('synchronous_commit', 'off', true)`;
  }
}
