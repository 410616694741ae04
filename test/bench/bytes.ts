/** How much the database grows. No table is named here, so these workloads run against any layout. */
import assert from "node:assert/strict";
import { connect } from "orrery";
import postgres from "postgres";
import { loadAndCheck } from "./large-model.js";
import { buildModel, loadItems, storedCounts, storeModel } from "./model.js";
import type { Product } from "./product.js";
import type { Workload } from "./workload.js";

const SIZE = 1000;

export const objectBytes: Workload = {
  unit: "bytes",
  warmUps: 0,
  prepare: (product, { containers }) =>
    Promise.resolve({
      async round() {
        const { url, session, transaction } = await buildModel(product, containers, SIZE);
        const bytes = await growthDuring(product, () => transaction.commit()).finally(() => session.close());
        await loadAndCheck(url, containers);
        return bytes / (containers * SIZE);
      },
    }),
};

/** The commits are those of the workload `commit`. Tables grow by pages of 8 KiB, so a round needs many of them. */
export const commitBytes: Workload = {
  unit: "bytes",
  warmUps: 0,
  prepare: (product, scale) =>
    Promise.resolve({
      async round() {
        const commits = Math.min(scale.commits, 2000);
        const url = await storeModel(product, 1, 1);
        await using session = await connect(url);
        const transaction = await session.openTransaction();
        const [item] = await loadItems(transaction);
        assert(item);
        const bytes = await growthDuring(product, async () => {
          for (let done = 0; done < commits; done++) {
            item.count = (item.count as number) + 1;
            await transaction.commit();
          }
        });
        assert.deepEqual(await storedCounts(url), [1 + commits]);
        return bytes / commits;
      },
    }),
};

async function growthDuring({ postgresUrl }: Product, work: () => Promise<unknown>): Promise<number> {
  const before = await storedBytes(postgresUrl);
  await work();
  return (await storedBytes(postgresUrl)) - before;
}

/** The size of all tables after a vacuum, with their indexes and their TOAST tables. */
async function storedBytes(url: string): Promise<number> {
  const sql = postgres(url, { max: 1, onnotice: () => undefined });
  try {
    await sql`vacuum`;
    const [{ bytes }] = await sql<[{ bytes: number }]>`
      select sum(pg_total_relation_size(relid))::float8 as bytes from pg_stat_user_tables`;
    return bytes;
  } finally {
    await sql.end();
  }
}
