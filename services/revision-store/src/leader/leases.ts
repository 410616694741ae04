/**
 * A lease says which replica should write a log. The epoch, which every append checks, says which one can. A lease may
 * therefore be taken early or twice without harm, and safety depends on no clock.
 */
import type { Fragment } from "postgres";
import type { Sql } from "../storage/database.js";

/** A repository's state at the moment when its lease was taken. */
export interface Lease {
  readonly key: number;
  readonly name: string;
  readonly incarnation: string;
  readonly epoch: number;
  readonly position: number;
  readonly stopped: boolean;
  readonly holder: string;
  /** Whether the database has a synchronous standby, which may have neither this lease nor this position yet. */
  readonly replicated: boolean;
}

export const RENEWAL_MS = 1000;
export const LEASE_SECONDS = 3;
/** The prefix of every replica's id. That id is the first word of the replica's connection names. */
export const REPLICA_PREFIX = "revision-store-";

export function expiry(sql: Sql, seconds = LEASE_SECONDS): Fragment {
  return sql`now() + ${seconds}::integer * interval '1 second'`;
}

/**
 * Renews a replica's leases, and returns the epoch of each repository that it still holds. The statement turns off
 * `synchronous_commit` for itself, because losing a renewal in a crash is harmless.
 */
export async function renewLeases(sql: Sql, replica: string, seconds: number): Promise<Map<number, number>> {
  const rows = await sql<{ key: number; epoch: number }[]>`
    update orrery.store_leaders set expires = ${expiry(sql, seconds)} from orrery.repositories
    where holder = ${replica} and repo = key
    returning key, epoch, set_config('synchronous_commit', 'off', true)`;
  return new Map(rows.map(({ key, epoch }) => [key, epoch]));
}

/** Takes the leases that have expired, whose holder has no connection, or that the replica holds but is not using. */
export async function takeLeases(sql: Sql, replica: string, inUse: number[]): Promise<Lease[]> {
  // A holder that froze in the middle of an append would keep its successor waiting for its row locks, so its
  // transaction is ended. An append that only waits for the standby is left alone: it ends by itself, and ending it
  // early would make it visible before it is replicated.
  await sql`
    select pg_terminate_backend(pid) from pg_stat_activity
    where usename = current_user and backend_xid is not null and wait_event is distinct from 'SyncRep'
      and split_part(application_name, ' ', 1) in (
        select holder from orrery.store_leaders where expires < now() and holder not in ('', ${replica})
      )`;
  return sql<Lease[]>`
    with free as (
      select key from orrery.repositories join orrery.store_leaders on repo = key
      where name is not null and key <> all(${inUse}::integer[]) and (
        holder in ('', ${replica}) or expires < now()
        or not exists (select from pg_stat_activity where split_part(application_name, ' ', 1) = holder)
      )
      for no key update skip locked
    ),
    taken as (
      update orrery.store_leaders set holder = ${replica}, expires = ${expiry(sql)} where repo in (select key from free)
    )
    update orrery.repositories set epoch = epoch + 1 where key in (select key from free)
    returning key, name, incarnation, epoch, position, stopped, ${replica}::text as holder,
      current_setting('synchronous_standby_names') <> '' as replicated`;
}

export async function releaseLeases(sql: Sql, replica: string): Promise<void> {
  await sql`update orrery.store_leaders set holder = '', expires = '-infinity' where holder = ${replica}`;
}

export async function passLease(sql: Sql, key: number, from: string, to: string): Promise<void> {
  await sql`update orrery.store_leaders set holder = ${to}, expires = ${expiry(sql)} where repo = ${key} and holder = ${from}`;
}

/** Lists the replicas that are connected to this database, including frozen ones, with the fewest leases first. */
export function listReplicas(sql: Sql): Promise<{ id: string; leases: number }[]> {
  return sql`
    select id, count(repo) as leases
    from (
      select distinct split_part(application_name, ' ', 1) as id from pg_stat_activity
      where datname = current_database() and starts_with(application_name, ${REPLICA_PREFIX})
    ) replicas left join orrery.store_leaders on holder = id
    group by id order by leases, id`;
}

/** Returns the position of the head, or undefined if the lease's epoch has ended. */
export async function headIfLeading(sql: Sql, { key, epoch }: Lease): Promise<number | undefined> {
  const [row] = await sql<{ position: number }[]>`
    select position from orrery.repositories where key = ${key} and epoch = ${epoch}`;
  return row?.position;
}
