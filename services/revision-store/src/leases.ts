/**
 * A lease says who should write a log; the epoch, which every append checks, says who can. So a lease may be taken
 * early or twice without harm, and safety depends on no clock.
 */
import type { Fragment } from "postgres";
import type { Sql } from "./database.js";

/** A repository as it was when the lease was taken. */
export interface Lease {
  readonly key: number;
  readonly name: string;
  readonly incarnation: string;
  readonly epoch: number;
  readonly position: number;
  readonly stopped: boolean;
  readonly holder: string;
}

export const RENEWAL_MS = 1000;

export function expiry(sql: Sql): Fragment {
  return sql`now() + interval '3 seconds'`;
}

/** Returns the keys that the replica still holds. */
export async function renewLeases(sql: Sql, replica: string): Promise<number[]> {
  const rows = await sql<{ repo: number }[]>`
    update orrery.leases set expires = ${expiry(sql)} where holder = ${replica} returning repo`;
  return rows.map((row) => row.repo);
}

/** Takes the leases that ran out, whose holder has no connection, or that are the replica's own but not in use. */
export function takeLeases(sql: Sql, replica: string, inUse: number[]): Promise<Lease[]> {
  return sql<Lease[]>`
    with free as (
      select key from orrery.repositories join orrery.leases on repo = key
      where name is not null and key <> all(${inUse}::integer[]) and (
        holder = ${replica} or expires < now()
        or not exists (select from pg_stat_activity where application_name = holder)
      )
      for update skip locked
    ),
    taken as (
      update orrery.leases set holder = ${replica}, expires = ${expiry(sql)} where repo in (select key from free)
    )
    update orrery.repositories set epoch = epoch + 1 where key in (select key from free)
    returning key, name, incarnation, epoch, position, stopped, ${replica}::text as holder`;
}

export async function releaseLeases(sql: Sql, replica: string): Promise<void> {
  await sql`update orrery.leases set holder = '', expires = '-infinity' where holder = ${replica}`;
}

/** The position of the head. Undefined: the lease's epoch is over. */
export async function headUnder(sql: Sql, { key, epoch }: Lease): Promise<number | undefined> {
  const [row] = await sql<{ position: number }[]>`
    select position from orrery.repositories where key = ${key} and epoch = ${epoch}`;
  return row?.position;
}
