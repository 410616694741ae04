import { Connections, openPostgres } from "@orrery/runtime";
import postgres from "postgres";

/** A connection pool or a transaction. */
export type Sql = postgres.ISql & { begin(work: (sql: postgres.TransactionSql) => Promise<void>): PromiseLike<void> };

/**
 * Every statement of the store is written for one particular index. These settings keep the planner on that index even
 * when the table statistics are out of date, as they are after a bulk commit.
 */
const PLANNER = { plan_cache_mode: "force_generic_plan", enable_seqscan: "off", enable_bitmapscan: "off", jit: "off" };

const CONNECTIONS = 8;
const LEASE_TIMEOUT_SECONDS = 5;
export const BARRIER_TIMEOUT_SECONDS = 3;

export interface Pools {
  readonly sql: postgres.Sql;
  /**
   * A single connection for leases, so that a renewal never waits behind other work. Its commits do not wait for a
   * standby.
   */
  readonly leaseSql: postgres.Sql;
  /** A single connection for the barriers of `DurableHeads`. */
  readonly barrierSql: postgres.Sql;
}

/** Opens a replica's connections. They appear in pg_stat_activity under the name `replica`. */
export function openPools(url: string, replica: string): Pools {
  const common = { name: replica, connections: 1, settings: PLANNER, shared: new Connections() };
  const local = { ...PLANNER, synchronous_commit: "local" };
  return {
    sql: openPostgres(url, { ...common, connections: CONNECTIONS }),
    leaseSql: openPostgres(url, { ...common, timeoutSeconds: LEASE_TIMEOUT_SECONDS, settings: local }),
    barrierSql: openPostgres(url, { ...common, timeoutSeconds: BARRIER_TIMEOUT_SECONDS }),
  };
}

/** Tells whether an error is PostgreSQL's report that the named constraint was violated. */
export function violates(thrown: unknown, constraint: string): boolean {
  return thrown instanceof postgres.PostgresError && thrown.constraint_name === constraint;
}
