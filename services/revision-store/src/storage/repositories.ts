/** The repositories of a database. */
import { randomBytes } from "node:crypto";
import { isRepositoryName, OrreryError, pb } from "@orrery/protocol";
import { explain } from "@orrery/runtime";
import { EMPTY_LOG, Group } from "../leader/group.js";
import { HeadCache } from "../leader/head-cache.js";
import type { Replica } from "../leader/leadership.js";
import { expiry } from "../leader/leases.js";
import { violates, type Sql } from "./database.js";
import { PROJECTIONS } from "./projected-tables.js";
import { EVENTS } from "./rows.js";

export interface RepositoryRow {
  readonly key: number;
  readonly incarnation: string;
  readonly position: number;
  readonly stopped: boolean;
  /** The position of the last event that changed its outline. */
  readonly metadataPosition: number;
}

export interface VisibleRow extends RepositoryRow {
  /** Whether the database has a synchronous standby, which may not have this head yet. */
  readonly replicated: boolean;
}

/** Whatever shows the head to a user must ask `DurableHeads` instead. */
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

/** Its lease is set aside for `leader`. */
export async function createRepository(sql: Sql, name: string, leader: string): Promise<pb.Repository> {
  checkName(name);
  const incarnation = randomBytes(8).toString("hex");
  const body = { $case: "repositoryChanged", value: { stopped: false } } as const;
  try {
    await sql.begin(async (transaction) => {
      const [writer] = await transaction<[{ key: number; epoch: number }]>`
        insert into orrery.repositories (name, incarnation) values (${name}, ${incarnation}) returning key, epoch`;
      await transaction`insert into orrery.leases values (${writer.key}, ${leader}, ${expiry(transaction)})`;
      const group = new Group(transaction, writer, EMPTY_LOG, new HeadCache());
      await group.add(pb.Event.fromPartial({ position: 1, time: Date.now(), body }));
      await group.store();
    });
  } catch (thrown) {
    if (!violates(thrown, "repositories_name")) throw thrown;
    throw new OrreryError("ALREADY_EXISTS", `There is already a repository "${name}". Choose another name.`);
  }
  return { name, incarnation, position: 1, stopped: false, leader };
}

/** Frees the name and fences the leader at once. The rows stay until `purge`. Returns the key. */
export async function deleteRepository(sql: Sql, name: string): Promise<number> {
  const { key } = await findRepository(sql, name);
  await sql`
    with lease as (delete from orrery.leases where repo = ${key})
    update orrery.repositories set name = null, epoch = epoch + 1 where key = ${key}`;
  return key;
}

/** In the background, since a long history takes long to remove. What is left over goes at the next purge. */
export function purge({ sql, logger }: Replica): void {
  purgeNameless(sql).catch((error: unknown) => {
    const level = explain(error).code === "UNAVAILABLE" ? "debug" : "warn";
    logger[level]({ err: error }, "A deleted repository is not purged yet");
  });
}

/** One with a running lease is a draft in use. */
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
