import { openPostgres } from "@orrery/runtime";
import postgres from "postgres";

export { explain } from "@orrery/runtime";

/** The pool, or a transaction. */
export type Sql = postgres.ISql & { begin(work: (sql: postgres.TransactionSql) => Promise<void>): PromiseLike<void> };

/** Every statement is written for one index. Statistics, which lag behind a bulk commit, must not change that. */
const PLANNER = { plan_cache_mode: "force_generic_plan", enable_seqscan: "off", enable_bitmapscan: "off", jit: "off" };

/** `replica` is what the connections are called in pg_stat_activity. */
export function openDatabase(url: string, replica: string, connections: number, timeoutSeconds?: number): postgres.Sql {
  return openPostgres(url, { name: replica, connections, timeoutSeconds, settings: PLANNER });
}

export function violates(thrown: unknown, constraint: string): boolean {
  return thrown instanceof postgres.PostgresError && thrown.constraint_name === constraint;
}
