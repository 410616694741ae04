/**  */
import { isRepositoryName, OrreryError, type pb } from "@orrery/protocol";
import { explain, type Logger } from "@orrery/runtime";
import type { Sql } from "./database.js";
import { EVENTS, PROJECTIONS } from "./rows.js";

export interface RepositoryRow {
  readonly key: number;
  readonly incarnation: string;
  readonly position: number;
  readonly stopped: boolean;
  /** The position of the last event that changed the repository's metadata. */
  readonly metadataPosition: number;
}

export interface VisibleRow extends RepositoryRow {
  /** Whether the database has a synchronous standby, which may not have this head yet. */
  readonly replicated: boolean;
}

/** Reads a repository's row. Code that shows the head to a user must use `DurableHeads` instead. */
export async function findRepository(sql: Sql, name: string): Promise<VisibleRow> {
  if (!isRepositoryName(name)) throw unknownRepository(name);
  const [row] = await sql<VisibleRow[]>`
    select key, incarnation, position, stopped, outlined as "metadataPosition",
      current_setting('synchronous_standby_names') <> '' as replicated
    from orrery.repositories where name = ${name}`;
  if (!row) throw unknownRepository(name);
  return row;
}

export function listRepositories(sql: Sql): Promise<pb.Repository[]> {
  return sql<pb.Repository[]>`
    select name, incarnation, position, stopped, case when expires > now() then holder else '' end as leader
    from orrery.repositories join orrery.leases on repo = key
    where name is not null order by name`;
}

export function checkName(name: string): void {
  if (isRepositoryName(name)) return;
  const rule = "Use 1 to 63 characters of a-z 0-9 _ -, the first a letter or a digit.";
  throw new OrreryError("INVALID_ARGUMENT", `A repository cannot be called ${JSON.stringify(name)}. ${rule}`);
}

/**
 * Frees the name and fences the leader at once, and returns the repository's key. The rows remain until `purge` runs.
 */
export async function deleteRepository(sql: Sql, name: string): Promise<number> {
  const { key } = await findRepository(sql, name);
  await sql`
    with lease as (delete from orrery.leases where repo = ${key})
    update orrery.repositories set name = null, epoch = epoch + 1 where key = ${key}`;
  return key;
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
  const nameless = await sql<{ key: number }[]>`
    select key from orrery.repositories
    where name is null and not exists (select from orrery.leases where repo = key and expires > now())`;
  for (const { key } of nameless) {
    for (const { name } of [...PROJECTIONS, EVENTS]) await sql`delete from orrery.${sql(name)} where repo = ${key}`;
    await sql`delete from orrery.repositories where key = ${key}`;
  }
}

export function unknownRepository(name: string): OrreryError {
  return new OrreryError("NOT_FOUND", `There is no repository ${JSON.stringify(name)}. See: orrery repo list`);
}
