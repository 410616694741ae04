/** Finds, lists and deletes the repositories of a database. */
import { isRepositoryName, OrreryError, type pb } from "@orrery/protocol";
import { explain, type Logger } from "@orrery/runtime";
import type { Sql } from "./database.js";
import { LOG, PROJECTIONS } from "./tables.js";

export interface RepositoryRow {
  readonly key: number;
  readonly incarnation: string;
  readonly position: number;
  readonly stopped: boolean;
  /** The position of the last event that changed the repository's metadata. */
  readonly metadataPosition: number;
}

/**
 * What the primary shows. A synchronous standby may not have it yet, so answers to users must come from `DurableHeads`.
 */
export interface Visible<Found> {
  readonly found: Found;
  /** Whether the database has a synchronous standby. */
  readonly replicated: boolean;
}

/** Reads a repository's row. The left join gives a result, and so `replicated`, even if there is no such repository. */
export async function lookUpRepository(sql: Sql, name: string): Promise<Visible<RepositoryRow | undefined>> {
  if (!isRepositoryName(name)) throw unknownRepository(name);
  const [row] = await sql<[(RepositoryRow | { key: null }) & { replicated: boolean }]>`
    select key, incarnation, position, stopped, metadata_position as "metadataPosition", standbys <> '' as replicated
    from current_setting('synchronous_standby_names') standbys left join orrery.repositories on name = ${name}`;
  return { found: row.key === null ? undefined : row, replicated: row.replicated };
}

export async function findRepository(sql: Sql, name: string): Promise<RepositoryRow> {
  const { found } = await lookUpRepository(sql, name);
  if (!found) throw unknownRepository(name);
  return found;
}

/** Lists the repositories. `deleting` tells whether one has been deleted and is not purged yet. */
export async function listRepositories(sql: Sql): Promise<Visible<pb.Repository[]> & { deleting: boolean }> {
  // A deleted repository has neither a name nor a lease. A staging repository has a lease, and is left out.
  const rows = await sql<(Omit<pb.Repository, "name"> & { name: string | null; replicated: boolean })[]>`
    select name, incarnation, position, stopped, case when expires > now() then holder else '' end as leader,
      current_setting('synchronous_standby_names') <> '' as replicated
    from orrery.repositories left join orrery.store_leaders on repo = key
    where name is not null or repo is null order by name`;
  const found = rows.filter((row): row is typeof row & { name: string } => row.name !== null);
  return { found, replicated: rows.some(({ replicated }) => replicated), deleting: found.length < rows.length };
}

export function checkName(name: string): void {
  if (isRepositoryName(name)) return;
  const rule = "Use 1 to 63 characters of a-z 0-9 _ -, the first a letter or a digit.";
  throw new OrreryError("INVALID_ARGUMENT", `A repository cannot be called ${JSON.stringify(name)}. ${rule}`);
}

/** Frees the name and fences the leader at once. The rows remain until `purge` runs. */
export async function deleteRepository(sql: Sql, key: number): Promise<void> {
  await sql`
    with lease as (delete from orrery.store_leaders where repo = ${key})
    update orrery.repositories set name = null, epoch = epoch + 1 where key = ${key}`;
}

/**
 * Starts removing the rows of deleted repositories in the background, since a long history takes long to remove. If
 * that fails, the next purge continues.
 */
export function purge({ sql, logger }: { sql: Sql; logger: Logger }): void {
  purgeNameless(sql).catch((error: unknown) => {
    const level = explain(error).code === "UNAVAILABLE" ? "debug" : "warn";
    logger[level]({ err: error }, "A deleted repository is not purged yet");
  });
}

/**
 * Skips nameless repositories whose lease is running, because a restore or a verification is using them for staging.
 */
async function purgeNameless(sql: Sql): Promise<void> {
  // The row lock is a write, so this statement returns only once the standby has the deletions that it found. A
  // repository whose last row is gone can therefore not come back in a failover.
  const nameless = await sql<{ key: number }[]>`
    select key from orrery.repositories
    where name is null and not exists (select from orrery.store_leaders where repo = key and expires > now())
    for key share`;
  for (const { key } of nameless) {
    for (const { name } of [...PROJECTIONS, ...LOG]) await sql`delete from orrery.${sql(name)} where repo = ${key}`;
    await sql`delete from orrery.repositories where key = ${key}`;
  }
}

export function unknownRepository(name: string): OrreryError {
  return new OrreryError("NOT_FOUND", `There is no repository ${JSON.stringify(name)}. See: orrery repo list`);
}
