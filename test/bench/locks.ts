import assert from "node:assert/strict";
import { connect, type Session } from "orrery";
import { loadItems, storeModel } from "./model.js";
import type { Product } from "./product.js";
import { median, secondsSince, type Workload } from "./workload.js";

const SIZE = 1000;
const COMMITS_PER_ROUND = 301;

export const lock = repeatedLocks({ durable: true });
export const lockOrdinary = repeatedLocks({ durable: false });

/** Locking and unlocking one object in a loop. */
function repeatedLocks({ durable }: { durable: boolean }): Workload {
  return {
    unit: "pairs/s",
    warmUps: 3,
    async prepare(product, { seconds }) {
      const session = await connect(await storeModel(product, 1, 1));
      const transaction = await session.openTransaction();
      const { locks } = transaction;
      const items = await loadItems(transaction);
      if (durable) await locks.enableDurability();
      return {
        reference: "insert1",
        async round() {
          const [before, start] = [session.position, performance.now()];
          let pairs = 0;
          for (; secondsSince(start) < seconds; pairs++) {
            await locks.lock(items);
            assert.equal(locks.held.length, 1);
            await locks.unlock(items);
          }
          const rate = pairs / secondsSince(start);
          assert.equal(session.position - before, 2 * pairs, "Every grant and release is in the log");
          assert.deepEqual((await locks.list()).locks, []);
          return rate;
        },
        finish: () => session.close(),
      };
    },
  };
}

/** A recursive lock on half the usual model, over loading the same objects. */
export const lockTree: Workload = {
  unit: "ms",
  async prepare(product, { containers }) {
    const half = Math.ceil(containers / 2);
    const url = await storeModel(product, half, SIZE);
    async function timed(work: (session: Session) => Promise<() => number>): Promise<number> {
      // Neither may find the objects in a cache. A first call waits out the change of leaders.
      await product.restart();
      await using session = await connect(url);
      await (await session.openView()).locks.lock("root", { type: "read" });
      const start = performance.now();
      const count = await work(session);
      const ms = performance.now() - start;
      assert.equal(count(), half * SIZE);
      return ms;
    }
    return {
      reference: () =>
        timed(async (session) => {
          const items = await loadItems(await session.openView());
          return () => items.length;
        }),
      round: () =>
        timed(async (session) => {
          const view = await session.openView();
          await view.locks.lock(await view.getNode("/bench"), { recursive: true });
          return () => view.locks.held.length - half - 1;
        }),
    };
  },
};

/** A commit while the whole usual model is locked by somebody else, over one with no locks in the repository. */
export const lockBystander: Workload = {
  unit: "ms",
  async prepare(product, { containers, warmUps }) {
    const free = await bystander(await storeModel(product, containers, SIZE));
    const url = await storeModel(product, containers, SIZE);
    await using holder = await connect(url);
    const view = await holder.openView();
    await view.locks.enableDurability();
    await view.locks.lock(await view.getNode("/bench"), { recursive: true });
    assert(view.locks.held.length > containers * SIZE);
    const beside = await bystander(url);
    for (let round = 0; round < warmUps; round++) await free.round();
    return { reference: free.round, round: beside.round, finish: () => free.finish().finally(beside.finish) };
  },
};

/** From a restart to the first lock, after ten times the usual model's number of locks have come and gone, over 100. */
export const lockRestart: Workload = {
  unit: "ms",
  async prepare(product, { containers }) {
    const [few, many] = [await churned(product, 1), await churned(product, containers * 100)];
    async function firstLock(url: string): Promise<number> {
      await product.restart();
      const start = performance.now();
      await using session = await connect(url);
      const view = await session.openView();
      await view.locks.lock("root");
      assert.equal((await view.locks.list()).locks.length, 1);
      return performance.now() - start;
    }
    return { reference: () => firstLock(few), round: () => firstLock(many) };
  },
};

async function bystander(url: string): Promise<{ round: () => Promise<number>; finish: () => Promise<void> }> {
  const session = await connect(url);
  const transaction = await session.openTransaction();
  const item = transaction.create("Item", { count: 0 });
  (await transaction.createResource("/elsewhere")).contents.push(item);
  return {
    async round() {
      const times: number[] = [];
      while (times.length < COMMITS_PER_ROUND) {
        const start = performance.now();
        item.count = (item.count as number) + 1;
        assert((await transaction.commit()).stored);
        times.push(performance.now() - start);
      }
      return median(times);
    },
    finish: () => session.close(),
  };
}

/** A repository in which 100 objects have been locked and unlocked so many times. */
async function churned(product: Product, times: number): Promise<string> {
  const url = await storeModel(product, 1, 100);
  await using session = await connect(url);
  const view = await session.openView();
  const items = await loadItems(view);
  for (let round = 0; round < times; round++) {
    await view.locks.lock(items);
    await view.locks.unlock();
  }
  return url;
}
