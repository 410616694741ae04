/** What the services that keep tables have in common. Each has a schema of its own. */
import { OrreryError } from "@orrery/protocol";
import postgres from "postgres";

export interface PostgresOptions {
  /** What the connections are called in pg_stat_activity. */
  name: string;
  connections: number;
  /** For each statement, even if the server has gone silent. Default: no limit. */
  timeoutSeconds?: number;
  /** PostgreSQL's settings for each connection. */
  settings?: Record<string, string>;
}

const INT8 = 20;
const OLDEST_VERSION = 15;
/** One for all schemas, since `create schema` and `create table` are not safe beside their own kind. */
const MIGRATION_LOCK = 0x6f727279;
/** SQLSTATE classes that are about the server and not the statement, then the driver's and the socket's codes. */
const TROUBLE = /^(08|25|28|3D|40|53|55|57|58)[0-9A-Z]{3}$|^CONNECT|_TIMEOUT$|^E[A-Z_]+(?<!^ERR_.*)$/;

/** Connects at the first statement. TLS is asked for in the URL, as with libpq. A `bigint` comes as a number. */
export function openPostgres(url: string, options: PostgresOptions): postgres.Sql {
  const { name, connections, timeoutSeconds = 0, settings } = options;
  try {
    // A bare "/" or "?" in a password would make the rest of it a host or a database, which errors repeat.
    if (/^\w+:\/\/[^@]*[/?][^=]*@/.test(url)) throw new SyntaxError();
    return postgres(url, {
      max: connections,
      connect_timeout: 5,
      query_timeout: timeoutSeconds,
      keep_alive: 10,
      backoff: () => 0.2,
      onnotice: () => undefined,
      types: { position: { to: INT8, from: [INT8], parse: Number, serialize: String } },
      connection: {
        application_name: name,
        synchronous_commit: "on",
        // A frozen replica must not keep its locks from its successor.
        idle_in_transaction_session_timeout: 30_000,
        ...settings,
      },
    });
  } catch (thrown) {
    // Without the cause, which repeats the URL and so the password.
    const { path } = thrown as NodeJS.ErrnoException;
    const problem = path ? `names the file ${path}, which cannot be read` : "is malformed";
    throw new OrreryError(
      "INVALID_ARGUMENT",
      `The PostgreSQL URL ${problem}. Write postgres://user:password@host:5432/database, with the password percent-encoded.`,
    );
  }
}

/**
 * Runs the migrations that `schema` has not had yet, all or none. Replicas that start at once take turns. A released
 * migration never changes: add another.
 */
export async function migrate(pool: postgres.Sql, schema: string, migrations: readonly string[]): Promise<void> {
  const migrating = pool.begin(async (sql) => {
    const [{ major }] = await sql<[{ major: number }]>`
      select current_setting('server_version_num')::integer / 10000 as major,
        pg_advisory_xact_lock(${MIGRATION_LOCK}::bigint)`;
    if (major < OLDEST_VERSION) {
      throw new OrreryError("FAILED_PRECONDITION", `This is PostgreSQL ${major}. Use ${OLDEST_VERSION} or newer.`);
    }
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
    for (const [index, statements] of migrations.entries()) {
      if (index < found) continue;
      await sql.unsafe(statements);
      await sql`insert into ${sql(schema)}.migrations values (${index + 1})`;
    }
  });
  await migrating.catch((thrown: unknown) => {
    const trouble = troubleIn(thrown);
    if (!trouble) throw thrown;
    const message = `Cannot use the database (${trouble}). Check its URL, and that PostgreSQL is running.`;
    throw new OrreryError("UNAVAILABLE", message, { cause: thrown });
  });
}

/** What a caller is told about anything that was thrown: trouble with the database is UNAVAILABLE. */
export function explain(thrown: unknown): OrreryError {
  const trouble = troubleIn(thrown);
  if (!trouble) return OrreryError.from(thrown);
  const message = `The database is not available (${trouble}). Send the request again.`;
  return new OrreryError("UNAVAILABLE", message, { cause: thrown });
}

function troubleIn(thrown: unknown): string | undefined {
  if (thrown instanceof OrreryError || !(thrown instanceof Error) || !("code" in thrown)) return undefined;
  return TROUBLE.test(String(thrown.code)) ? thrown.message || String(thrown.code) : undefined;
}
