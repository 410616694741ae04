import { OrreryError } from "@orrery/protocol";
import postgres from "postgres";

/** The pool, or a transaction. */
export type Sql = postgres.ISql & { begin(work: (sql: postgres.TransactionSql) => Promise<void>): PromiseLike<void> };

const INT8 = 20;
/** SQLSTATE classes that are about the server and not the statement, then the driver's and the socket's codes. */
const TROUBLE = /^(08|25|28|3D|40|53|55|57|58)[0-9A-Z]{3}$|^CONNECT|^E[A-Z_]+(?<!^ERR_.*)$/;

/** `replica` is what the connections are called in pg_stat_activity. */
export function openDatabase(url: string, replica: string, connections: number): postgres.Sql {
  return postgres(url, {
    max: connections,
    connect_timeout: 5,
    keep_alive: 10,
    backoff: () => 0.2,
    onnotice: () => undefined,
    types: { position: { to: INT8, from: [INT8], parse: Number, serialize: String } },
    connection: {
      application_name: replica,
      synchronous_commit: "on",
      // A frozen replica must not keep its locks from its successor.
      idle_in_transaction_session_timeout: 30_000,
      // Every statement is written for one index. Statistics, which lag behind a bulk commit, must not change that.
      plan_cache_mode: "force_generic_plan",
      enable_seqscan: "off",
      enable_bitmapscan: "off",
      jit: "off",
    },
  });
}

export function violates(thrown: unknown, constraint: string): boolean {
  return thrown instanceof postgres.PostgresError && thrown.constraint_name === constraint;
}

/** What a caller is told about anything that was thrown. */
export function explain(thrown: unknown): OrreryError {
  if (thrown instanceof OrreryError || !(thrown instanceof Error)) return OrreryError.from(thrown);
  if (!("code" in thrown) || !TROUBLE.test(String(thrown.code))) return OrreryError.from(thrown);
  const message = `The database is not available (${thrown.message || String(thrown.code)}). Send the request again.`;
  return new OrreryError("UNAVAILABLE", message, { cause: thrown });
}
