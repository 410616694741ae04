/** Connections, migrations and errors for the services that keep tables. Each service has a schema of its own. */
import { OrreryError } from "@orrery/protocol";
import postgres from "postgres";
import { CONNECT_TIMEOUT_SECONDS, Connections } from "./postgres-connections.js";
import type { OpenArguments } from "./postgres-driver.js";

export interface PostgresOptions {
  /** The first word of the connections' name in pg_stat_activity. The URL's `application_name` follows it. */
  name: string;
  connections: number;
  /** The time limit for each statement, which also applies if the server has gone silent. By default there is none. */
  timeoutSeconds?: number;
  /** PostgreSQL's settings for each connection. */
  settings?: Record<string, string>;
  /** Pools that share this move to a new primary together. */
  shared?: Connections;
}

/** Work that SQL alone cannot do. It runs in the transaction of the migrations, and is given the format that was found. */
export interface MigrationSteps {
  before?(sql: postgres.TransactionSql, format: number): Promise<void>;
  after?(sql: postgres.TransactionSql, format: number): Promise<void>;
}

const INT8 = 20;
const OLDEST_VERSION = 15;
/** All schemas share one lock, since concurrent `create schema` or `create table` statements can fail. */
const MIGRATION_LOCK = 0x6f727279;
/**
 * Matches the SQLSTATE classes that are about the server and not the statement, and the driver's and the socket's
 * codes.
 */
const OUTAGE = /^(08|25|28|3D|40|53|55|57|58)[0-9A-Z]{3}$|^CONNECT|_TIMEOUT$|^E[A-Z_]+(?<!^ERR_.*)$/;
const DISK_FULL = "53100";
const INSUFFICIENT_PRIVILEGE = "42501";
const UNTRANSLATABLE_CHARACTER = "22P05";
const MAKE_UTF8_DATABASE = `Make a database with "create database NAME encoding 'UTF8' template template0".`;

/**
 * Connects at the first statement, and only to a server that takes writes. TLS is asked for in the URL, as with libpq.
 * A `bigint` comes as a number. A write that succeeds is as durable as the server is set up to make it.
 */
export function openPostgres(url: string, options: PostgresOptions): postgres.Sql {
  const { name, connections, timeoutSeconds = 0, shared = new Connections() } = options;
  try {
    // A bare "/" or "?" in a password would make the rest of it a host or a database, which errors repeat.
    if (/^\w+:\/\/[^@]*[/?][^=]*@/.test(url)) throw new SyntaxError();
    const label = new URLSearchParams(url.split("?")[1]).get("application_name");
    const settings = { application_name: label ? `${name} ${label}` : name, ...options.settings };
    const undocumented = { open: (...given: OpenArguments) => shared.open(pool, settings, ...given) };
    const pool: postgres.Sql = postgres(url, {
      ...undocumented,
      max: connections,
      target_session_attrs: "primary",
      connect_timeout: CONNECT_TIMEOUT_SECONDS,
      query_timeout: timeoutSeconds,
      cancel_timeout: 1,
      keep_alive: 10,
      backoff: () => 0.2,
      onnotice: ({ routine }) => {
        // A commit whose wait for the synchronous standby is cancelled reports success, with only this warning before it.
        if (routine === "SyncRepWaitForLSN") shared.close((member) => member.pool === pool);
      },
      onparameter: (setting, value) => {
        if (setting === "default_transaction_read_only" && value === "on") shared.close();
      },
      types: { position: { to: INT8, from: [INT8], parse: Number, serialize: String } },
      connection: { application_name: name },
    });
    return pool;
  } catch (thrown) {
    // The cause is left out, because it repeats the URL and so the password.
    const { path } = thrown as NodeJS.ErrnoException;
    const problem = path ? `names the file ${path}, which cannot be read` : "is malformed";
    throw new OrreryError(
      "INVALID_ARGUMENT",
      `The PostgreSQL URL ${problem}. Write postgres://user:password@host:5432/database, with the password percent-encoded.`,
    );
  }
}

/**
 * Refuses a database that Orrery cannot use, and runs the missing migrations of `schema` in one transaction. Replicas
 * that start at once take turns. Never change a released migration. Add another instead.
 */
export async function migrate(
  pool: postgres.Sql,
  schema: string,
  migrations: readonly string[],
  steps: MigrationSteps = {},
): Promise<void> {
  const migrating = pool.begin(async (sql) => {
    await sql`select pg_advisory_xact_lock(${MIGRATION_LOCK}::bigint)`;
    await requireUsableDatabase(sql, schema);
    await sql`create schema if not exists ${sql(schema)}`;
    await sql`create table if not exists ${sql(schema)}.migrations (version integer primary key)`;
    const [{ found }] = await sql<[{ found: number }]>`
      select coalesce(max(version), 0) as found from ${sql(schema)}.migrations`;
    if (found > migrations.length) {
      throw new OrreryError(
        "FAILED_PRECONDITION",
        `The database has format ${found}, and this Orrery knows formats up to ${migrations.length}. Run a newer Orrery.`,
      );
    }
    await steps.before?.(sql, found);
    for (const [index, statements] of migrations.entries()) {
      if (index < found) continue;
      await sql.unsafe(statements);
      await sql`insert into ${sql(schema)}.migrations values (${index + 1})`;
    }
    await steps.after?.(sql, found);
  });
  await migrating.catch(failAtStart);
}

async function requireUsableDatabase(sql: postgres.TransactionSql, schema: string): Promise<void> {
  const [{ major, encoding, used }] = await sql<[{ major: number; encoding: string; used: boolean }]>`
    select current_setting('server_version_num')::integer / 10000 as major,
      current_setting('server_encoding') as encoding, to_regclass(${`${schema}.migrations`}) is not null as used`;
  if (major < OLDEST_VERSION) {
    throw new OrreryError("FAILED_PRECONDITION", `This is PostgreSQL ${major}. Use ${OLDEST_VERSION} or newer.`);
  }
  // A database that already holds data must go on opening, if only to be backed up.
  if (encoding !== "UTF8" && !used) {
    const message = `The database has the encoding ${encoding}, and Orrery needs UTF8. ${MAKE_UTF8_DATABASE}`;
    throw new OrreryError("FAILED_PRECONDITION", message);
  }
}

/** Refuses a pooler that gives two open connections the same server process. The pool must have room for two. */
export async function requireOwnSessions(pool: postgres.Sql): Promise<void> {
  const reserved: postgres.ReservedSql[] = [];
  const processes = new Set<unknown>();
  try {
    while (reserved.length < 2) reserved.push(await pool.reserve());
    for (const sql of reserved) processes.add((await sql`select pg_backend_pid() as pid`.simple())[0]?.pid);
  } catch (thrown) {
    failAtStart(thrown);
  } finally {
    for (const sql of reserved) sql.release();
  }
  if (processes.size === reserved.length) return;
  const cure = "Set its pool_mode to session, or connect to PostgreSQL directly.";
  throw new OrreryError("FAILED_PRECONDITION", `The PostgreSQL URL leads to a pooler in transaction mode. ${cure}`);
}

function failAtStart(thrown: unknown): never {
  if (thrown instanceof postgres.PostgresError && thrown.code === INSUFFICIENT_PRIVILEGE) {
    const cure = "Connect as the user who owns Orrery's schemas, or for a new database as one who may create schemas.";
    throw new OrreryError("FAILED_PRECONDITION", `Cannot use the database (${thrown.message}). ${cure}`, {
      cause: thrown,
    });
  }
  const outage = outageIn(thrown);
  if (!outage) throw thrown;
  const message = `Cannot use the database (${outage}). Check its URL, and that PostgreSQL is running.`;
  throw new OrreryError("UNAVAILABLE", message, { cause: thrown });
}

/** Turns anything that was thrown into the error for the caller. An outage of the database becomes UNAVAILABLE. */
export function explain(thrown: unknown): OrreryError {
  if (thrown instanceof postgres.PostgresError && thrown.code === UNTRANSLATABLE_CHARACTER) {
    const cure = `${MAKE_UTF8_DATABASE} Then restore backups of the repositories into it.`;
    return new OrreryError("FAILED_PRECONDITION", `The database cannot hold a name (${thrown.message}). ${cure}`);
  }
  const outage = outageIn(thrown);
  if (!outage) return OrreryError.from(thrown);
  const isFull = thrown instanceof postgres.PostgresError && thrown.code === DISK_FULL;
  const message = isFull
    ? `The database's disk is full (${outage}). Free some space there, and send the request again.`
    : `The database is not available (${outage}). Send the request again.`;
  return new OrreryError("UNAVAILABLE", message, { cause: thrown });
}

function outageIn(thrown: unknown): string | undefined {
  if (thrown instanceof OrreryError || !(thrown instanceof Error) || !("code" in thrown)) return undefined;
  return OUTAGE.test(String(thrown.code)) ? thrown.message || String(thrown.code) : undefined;
}
