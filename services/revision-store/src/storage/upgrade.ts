/** Brings a database to the current format at startup. It is one transaction, so it happens whole or not at all. */
import { OrreryError } from "@orrery/protocol";
import { explain, migrate, type Logger } from "@orrery/runtime";
import type postgres from "postgres";
import { copyEvents } from "./append.js";
import type { Sql } from "./database.js";
import type { EventRow } from "./rows.js";
import { MIGRATIONS } from "./schema.js";

/** Recreates the projections of the named repository from its log. */
export type Rebuild = (sql: Sql, name: string) => Promise<unknown>;

const PAGE_PARTS = 5000;
const PAGE_BYTES = 8 * 1024 * 1024;

export function upgrade(pool: postgres.Sql, logger: Logger, rebuild: Rebuild): Promise<void> {
  return migrate(pool, "orrery", MIGRATIONS, {
    before: async (sql, format) => {
      if (format === 1) await refuseRunningStores(sql);
    },
    after: async (sql, format) => {
      if (format === 1) await convertRepositories(sql, logger, rebuild);
      if (format <= 1) await sql`drop table orrery.events_format_1`;
    },
  });
}

/**
 * A store of format 1 can do no harm after the upgrade, but it would go on taking requests and failing them. One that
 * holds no lease now would have taken one from a leader that has stopped.
 */
async function refuseRunningStores(sql: Sql): Promise<void> {
  const leaders = await sql<{ holder: string }[]>`
    select distinct holder from orrery.leases
    where expires > now() and holder <> '' and holder in (
      select split_part(application_name, ' ', 1) from pg_stat_activity where datname = current_database()
    )`;
  if (leaders.length === 0) return;
  const names = leaders.map(({ holder }) => holder).join(", ");
  throw new OrreryError(
    "FAILED_PRECONDITION",
    `The database must be upgraded, but an older revision-store is using it (${names}). Stop all older ones first.`,
  );
}

/** Converts every repository that has a name. The others are deleted or staging, so their events are left behind. */
async function convertRepositories(sql: Sql, logger: Logger, rebuild: Rebuild): Promise<void> {
  const repositories = await sql<{ key: number; name: string; position: number }[]>`
    select key, name, position from orrery.repositories where name is not null order by key`;
  for (const [index, { key, name, position }] of repositories.entries()) {
    const progress = `repository "${name}" (${index + 1} of ${repositories.length}), which has ${position} events`;
    logger.warn(`Upgrading the database to format ${MIGRATIONS.length}: ${progress}`);
    try {
      await convertLog(sql, key);
      await rebuild(sql, name);
    } catch (thrown) {
      const cause = explain(thrown);
      if (cause.code === "UNAVAILABLE") throw thrown;
      const cure = "The database is unchanged. Restore or delete that repository with the Orrery that wrote it.";
      const message = `The repository "${name}" cannot be upgraded (${cause.message}) ${cure}`;
      throw new OrreryError("FAILED_PRECONDITION", message, { cause });
    }
  }
}

/** Copies a log a page at a time. A row of format 1 has exactly the columns of an `EventRow`. */
async function convertLog(sql: Sql, repo: number): Promise<void> {
  for (let after: Pick<EventRow, "position" | "part"> | undefined = { position: 0, part: 0 }; after;) {
    const page: EventRow[] = await sql<EventRow[]>`
      select branch, position, part, kind, time, author, request_id, digest, response, outline, bytes from (
        select *, sum(octet_length(bytes)) over (order by position, part rows unbounded preceding)
        from orrery.events_format_1
        where repo = ${repo} and (position, part) > (${after.position}::bigint, ${after.part}::integer)
        order by position, part limit ${PAGE_PARTS}
      ) parts
      where sum - octet_length(bytes) < ${PAGE_BYTES}::bigint
      order by position, part`;
    await copyEvents(sql, repo, page);
    after = page.at(-1);
  }
}
