import { isDeepStrictEqual } from "node:util";
import { holdingsOf, type LockTable } from "@orrery/locks";
import { pb } from "@orrery/protocol";
import { explain } from "@orrery/runtime";
import type { Replica } from "../../leader/replica.js";
import type { Sql } from "../../storage/database.js";
import { readLockSnapshot } from "../../storage/lock-snapshots.js";
import { readEvents } from "../../storage/log.js";
import { findRepository } from "../../storage/repositories.js";
import { REVISIONS, type Table } from "../../storage/tables.js";
import { LogReplay } from "./log-replay.js";
import { withStagingRepository } from "./staging.js";

type Relation = Pick<Table<never>, "name" | "columns">;

const SHOWN_PER_TABLE = 10;
/** Hints are compared one by one, because the leader and a replay may group those of a large commit differently. */
const REFS: Relation = {
  name: "refs",
  columns: Object.entries({ branch: "integer", target: "text", source: "text", position: "bigint" } as const),
};

/** Replays the log up to the head into a staging repository, and compares the result with the projections in use. */
export async function verify(replica: Replica, name: string, signal: AbortSignal): Promise<pb.VerifyResponse> {
  const { sql } = replica;
  const { key } = await replica.heads.find(name);
  // The position is read after the lock snapshot, so that the snapshot cannot be ahead of it.
  const snapshot = await readLockSnapshot(sql, key);
  const { position } = await findRepository(sql, name);
  const differences = await withStagingRepository(replica, "", async (staging) => {
    const replay = new LogReplay(sql, staging);
    const found: string[] = [];
    let reached = 0;
    try {
      for await (const event of readEvents(sql, key, { until: position })) {
        signal.throwIfAborted();
        await replay.project(event);
        reached = event.position;
        if (reached === snapshot.position && !holdsExactly(replay.locks, snapshot.holdings)) {
          found.push(`lock_snapshots: the locks at position ${reached} differ from the log`);
        }
      }
      await replay.finish(position);
    } catch (thrown) {
      const error = explain(thrown);
      if (error.code === "UNAVAILABLE" || signal.aborted) throw error;
      return [`The log cannot be replayed after position ${reached}: ${error.message}`];
    }
    for (const table of [REFS, REVISIONS]) found.push(...(await compare(sql, table, key, staging.key, position)));
    return found;
  });
  return { position, differences };
}

function holdsExactly(table: LockTable, holdings: readonly pb.Holding[]): boolean {
  return isDeepStrictEqual(locksIn([...table.holders].flatMap((holder) => holdingsOf(holder))), locksIn(holdings));
}

/** Returns one string for each lock, so that holdings can be compared whatever their order and grouping. */
function locksIn(holdings: readonly pb.Holding[]): Set<string> {
  return new Set(
    holdings.flatMap(({ holder, locks }) => {
      const who = Buffer.from(pb.Holding.encode({ holder, locks: [], intactSince: 0 }).finish()).toString("hex");
      return locks.flatMap(({ type, count, ids }) => ids.map((id) => `${who} ${type} ${count} ${id}`));
    }),
  );
}

/** Describes the rows of a table that differ between the repository in use and the replayed one. */
async function compare(sql: Sql, table: Relation, used: number, replayed: number, head: number): Promise<string[]> {
  // Commits continue meanwhile. They add rows and set `until` in old ones, so everything after `head` is ignored.
  const cells = table.columns.map(([name, type]) => {
    if (name === "until") return "case when until <= $3::bigint then until end";
    return type === "bytea" ? `sha256(${name})` : name;
  });
  const [subject] = table.columns.find(([, type]) => type === "text") ?? ["''"];
  const rows = await sql.unsafe<{ position: number; subject: string; used: boolean; replayed: boolean }[]>(
    `select position, subject, bool_or(surplus > 0) as used, bool_or(surplus < 0) as replayed
     from (
       select position, ${subject} as subject, sum(case when repo = $1::integer then 1 else -1 end) as surplus
       from orrery.${table.name} where repo in ($1::integer, $2::integer) and position <= $3::bigint
       group by ${cells.join(", ")}
     ) rows
     where surplus <> 0 group by position, subject order by position, subject limit ${SHOWN_PER_TABLE}`,
    [used, replayed, head],
  );
  return rows.map((row) => {
    return `${table.name}: the row of ${JSON.stringify(row.subject)} at position ${row.position} ${describeFault(row)}`;
  });
}

function describeFault({ used, replayed }: { used: boolean; replayed: boolean }): string {
  if (!used) return "is missing";
  return replayed ? "differs from the log" : "is not in the log";
}
