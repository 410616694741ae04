import { Connections, openPostgres } from "@orrery/runtime";
import postgres from "postgres";

/** The pool, or a transaction. */
export type Sql = postgres.ISql & { begin(work: (sql: postgres.TransactionSql) => Promise<void>): PromiseLike<void> };

/** Every statement is written for one index. Statistics, which lag behind a bulk commit, must not change that. */
const PLANNER = { plan_cache_mode: "force_generic_plan", enable_seqscan: "off", enable_bitmapscan: "off", jit: "off" };

const CONNECTIONS = 8;
const LEASE_TIMEOUT_SECONDS = 5;
export const BARRIER_TIMEOUT_SECONDS = 3;

export interface Pools {
  readonly sql: postgres.Sql;
  /** One connection, so that a renewal never waits behind other work. Nor does it wait for a standby. */
  readonly leaseSql: postgres.Sql;
  /** One connection, for the barriers of `DurableHeads`. */
  readonly barrierSql: postgres.Sql;
}

/** `replica` is what the connections are called in pg_stat_activity. */
export function openPools(url: string, replica: string): Pools {
  const common = { name: replica, connections: 1, settings: PLANNER, shared: new Connections() };
  const local = { ...PLANNER, synchronous_commit: "local" };
  return {
    sql: openPostgres(url, { ...common, connections: CONNECTIONS }),
    leaseSql: openPostgres(url, { ...common, timeoutSeconds: LEASE_TIMEOUT_SECONDS, settings: local }),
    barrierSql: openPostgres(url, { ...common, timeoutSeconds: BARRIER_TIMEOUT_SECONDS }),
  };
}

export function violates(thrown: unknown, constraint: string): boolean {
  return thrown instanceof postgres.PostgresError && thrown.constraint_name === constraint;
}
