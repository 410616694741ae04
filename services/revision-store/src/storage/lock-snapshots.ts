/** Reads and writes the stored form of a lock table: the newest lock snapshot, and the events that came after it. */
import { holdingsOf, type LockTable } from "@orrery/locks";
import { internal, type pb } from "@orrery/protocol";
import type { Sql } from "./database.js";
import { readParts } from "./log.js";

export async function readLockSnapshot(sql: Sql, repo: number): Promise<{ position: number; holdings: pb.Holding[] }> {
  const [row] = await sql<{ position: number; holdings: Uint8Array }[]>`
    select position, holdings from orrery.lock_snapshots where repo = ${repo}`;
  return { position: row?.position ?? 0, holdings: row ? internal.LockSnapshot.decode(row.holdings).holdings : [] };
}

/** Stores a lock snapshot. The table is copied synchronously, so it may change while the row is being written. */
export async function writeLockSnapshot(sql: Sql, repo: number, position: number, table: LockTable): Promise<void> {
  const holdings = [...table.holders].flatMap((holder) => holdingsOf(holder));
  await sql`
    insert into orrery.lock_snapshots as kept
    values (${repo}, ${position}, ${internal.LockSnapshot.encode({ holdings }).finish()})
    on conflict (repo) do update set position = excluded.position, holdings = excluded.holdings
    where kept.position < excluded.position`;
}

/** Yields the parts of the events that affect locks, a page at a time. */
export async function* readLockParts(
  sql: Sql,
  repo: number,
  after: number,
  until: number,
): AsyncIterable<Uint8Array[]> {
  for await (const page of readParts(sql, repo, { position: after + 1, part: 0 }, until, "locks")) {
    yield page.map(({ bytes }) => bytes);
  }
}
