import { applyChange, decodeChange, encodeChange, type Revision } from "@orrery/model";
import type postgres from "postgres";
import { findRepository } from "./catalog.js";
import { EMPTY_LOG, Group } from "./group.js";
import { HeadCache } from "./head-cache.js";
import { rehome } from "./judge/index.js";
import { readEvents } from "./log.js";
import type { Outcome, Projection } from "./projection.js";

const ROWS_PER_GROUP = 10_000;

/**
 * Makes a repository's projections anew from its log (EVT-1). It is one transaction: readers see the old rows until it
 * ends, and commits wait for it.
 */
export async function rebuildProjections(pool: postgres.Sql, name: string): Promise<void> {
  const { key } = await findRepository(pool, name);
  await pool.begin(async (sql) => {
    const [writer] = await sql<[{ key: number; epoch: number; position: number }]>`
      select key, epoch, position from orrery.repositories where key = ${key} for update`;
    await sql`update orrery.repositories set position = 0 where key = ${key}`;
    await sql`delete from orrery.revisions where repo = ${key}`;
    await sql`delete from orrery.refs where repo = ${key}`;

    const cache = new HeadCache();
    let group = new Group(sql, writer, EMPTY_LOG, cache);
    for await (const event of readEvents(sql, key, { until: writer.position })) {
      const commit = event.body?.$case === "commit" ? event.body.value : undefined;
      // A branch reads its parent's rows from the database.
      const base = commit?.fork?.position ?? group.state.outline.branches.get(commit?.branch ?? 0)?.base ?? 0;
      if (group.size >= ROWS_PER_GROUP || base > group.start.position) {
        await group.store();
        group = new Group(sql, writer, group.state, cache);
      }
      const head = commit && (commit.fork ? group.fork(commit.fork) : group.head(commit.branch));
      await group.apply(event, commit && head && (await replay(head, commit.changes)));
    }
    await group.store();
  });
}

/** The log holds effects as they were applied, so nothing is judged again. */
async function replay(head: Projection, logged: readonly Uint8Array[]): Promise<Outcome> {
  const changes = logged.map((bytes) => decodeChange(bytes, head.metamodel));
  const before = await head.get(changes.flatMap(({ id, kind }) => (kind === "create" ? [] : [id])));
  const afters = new Map<string, Revision | undefined>();
  for (const change of changes) {
    afters.set(change.id, change.kind === "delete" ? undefined : applyChange(before.get(change.id)?.revision, change));
  }
  const { homes, rehomed } = await rehome(head, afters, before);
  const effects = changes.map((change) => {
    const oldHome = before.get(change.id)?.home;
    return { change, after: afters.get(change.id), home: homes.get(change.id) ?? oldHome ?? "", oldHome };
  });
  // Encoded again, since a change that was cut across parts need not be joined into the same bytes.
  return { head, effects, encoded: changes.map((change) => encodeChange(change)), rehomed };
}
