import type { Sql } from "../../storage/database.js";
import { readEvents } from "../../storage/log.js";
import { findRepository } from "../../storage/repositories.js";
import { PROJECTIONS } from "../../storage/tables.js";
import { LogReplay } from "./log-replay.js";

/**
 * Rebuilds a repository's projections from its log (EVT-1), and returns the position of the head. This is one
 * transaction: readers see the old rows until it ends, and commits wait for it.
 */
export async function rebuildProjections(pool: Sql, name: string, signal?: AbortSignal): Promise<number> {
  const { key } = await findRepository(pool, name);
  let head = 0;
  await pool.begin(async (sql) => {
    // Replaying a huge commit takes a while, during which no statement is sent.
    await sql`set local idle_in_transaction_session_timeout = '10min'`;
    const [writer] = await sql<[{ key: number; epoch: number; position: number }]>`
      select key, epoch, position from orrery.repositories where key = ${key} for no key update`;
    await sql`update orrery.repositories set position = 0 where key = ${key}`;
    for (const table of PROJECTIONS) await sql`delete from orrery.${sql(table.name)} where repo = ${key}`;
    await sql`delete from orrery.lock_snapshots where repo = ${key}`;
    const replay = new LogReplay(sql, writer);
    head = writer.position;
    for await (const event of readEvents(sql, key, { until: head })) {
      signal?.throwIfAborted();
      await replay.project(event);
    }
    await replay.finish(head);
  });
  return head;
}
