import assert from "node:assert/strict";
import { randomInt } from "node:crypto";
import { connect, meta, type ModelObject } from "orrery";
import { loadItems, storeModel } from "./model.js";
import type { Product } from "./product.js";
import type { Run, Workload } from "./workload.js";

const SIZE = 1000;
const SHORT_HISTORY = 100;
const WRITERS = 50;
const CHANGES = 100;

/** The slower of loading a resource's present and its middle age, each after a restart: with a long history, over a short one. */
export const history: Workload = {
  unit: "ms",
  async prepare(product, { commits }) {
    const [short, long] = [await coldLoads(product, SHORT_HISTORY), await coldLoads(product, commits)];
    return { reference: short, round: long };
  },
};

async function coldLoads(product: Product, commits: number): Promise<Run["round"]> {
  const url = await storeModel(product, 1, SIZE);
  const halfWay = await commitIncrements(url, commits / 2);
  await commitIncrements(url, commits / 2);
  return async () => {
    let slower = 0;
    for (const [at, increments] of [
      [undefined, commits],
      [halfWay, commits / 2],
    ] as const) {
      await product.restart();
      await using session = await connect(url);
      const start = performance.now();
      const counts = (await loadItems(await session.openView({ at }))).map((item) => item.count as number);
      slower = Math.max(slower, performance.now() - start);
      assert.equal(
        counts.reduce((sum, count) => sum + count),
        (SIZE * (SIZE + 1)) / 2 + increments,
      );
    }
    return slower;
  };
}

/**
 * Each commit adds 1 to a random item. In turn, all items would be equally far from their last snapshot, and a load would
 * be either the best case or the worst. Gives the position of the last commit.
 */
export async function commitIncrements(url: string, commits: number): Promise<number> {
  await using session = await connect(url);
  const ids = (await loadItems(await session.openView())).map((item) => meta(item).id as string);
  let left = commits;
  const write = async (writer: number): Promise<void> => {
    const transaction = await session.openTransaction();
    const own = [...(await transaction.getObjects(ids.filter((_, index) => index % WRITERS === writer))).values()];
    while (left-- > 0) {
      (own[randomInt(own.length)] as ModelObject).count++;
      await transaction.commit();
    }
  };
  await Promise.all(Array.from({ length: WRITERS }, (_, writer) => write(writer)));
  return session.position;
}

/** Creating a branch, committing changes to it and merging them back: in the usual model, over in a small one. */
export const branch: Workload = {
  unit: "ms",
  async prepare(product, { containers, warmUps }) {
    const [small, large] = [await roundTrips(product, 1), await roundTrips(product, containers)];
    for (let round = 0; round < warmUps; round++) await small();
    return { reference: small, round: large };
  },
};

async function roundTrips(product: Product, containers: number): Promise<Run["round"]> {
  const url = await storeModel(product, containers, SIZE);
  const ids = await spreadIds(url, (containers * SIZE) / CHANGES);
  let rounds = 0;
  return async () => {
    await using session = await connect(url);
    const name = `round ${++rounds}`;
    const start = performance.now();
    await session.branches.create(name);
    const draft = await session.openTransaction({ branch: name });
    for (const item of (await draft.getObjects(ids)).values()) item.name = name;
    await draft.commit();
    const main = await session.openTransaction();
    await main.merge(name);
    await main.commit();
    const elapsed = performance.now() - start;
    const merged = await (await session.openView()).getObjects(ids);
    assert.deepEqual(
      [...merged.values()].map((item) => item.name as string),
      new Array(CHANGES).fill(name),
    );
    return elapsed;
  };
}

/** Of every nth item. */
export async function spreadIds(url: string, step: number): Promise<string[]> {
  await using session = await connect(url);
  const items = await loadItems(await session.openView());
  return items.filter((_, index) => index % step === 0).map((item) => meta(item).id as string);
}
