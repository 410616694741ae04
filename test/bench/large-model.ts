import assert from "node:assert/strict";
import { connect, type ConnectOptions } from "orrery";
import { buildModel, loadItems, storeModel } from "./model.js";
import { megabytesOf } from "./processes.js";
import type { Product } from "./product.js";
import { secondsSince, type Workload } from "./workload.js";

const SIZE = 1000;

export const bulk: Workload = {
  unit: "objects/s",
  prepare: (product, { containers }) =>
    Promise.resolve({
      reference: "copy",
      async round() {
        const { url, seconds } = await timedCommit(product, containers);
        await loadAndCheck(url, containers);
        return (containers * SIZE) / seconds;
      },
    }),
};

export const loadCold: Workload = {
  unit: "objects/s",
  async prepare(product, { containers }) {
    const url = await storeModel(product, containers, SIZE);
    return { reference: "copy", round: () => product.restart().then(() => loadAndCheck(url, containers)) };
  },
};

export const loadWarm: Workload = {
  unit: "objects/s",
  async prepare(product, { containers }) {
    const url = await storeModel(product, containers, SIZE);
    await product.restart();
    await loadAndCheck(url, containers);
    return { reference: "copy", round: () => loadAndCheck(url, containers) };
  },
};

/** Committing and then loading, for each object: ten times the usual model, over the usual one. */
export const size: Workload = {
  unit: "µs/object",
  async prepare(product, scale) {
    await product.restart();
    const details = { "server-mb": 0, "client-mb": 0 };
    const commitAndLoad = async (containers: number): Promise<number> => {
      // One process plays every client in turn, and V8 would keep what the earlier ones left until memory is short.
      gc?.();
      const { url, seconds } = await timedCommit(product, containers);
      gc?.();
      const microseconds = 1e6 * (seconds / (containers * SIZE) + 1 / (await loadAndCheck(url, containers)));
      details["server-mb"] = megabytesOf(product.pid, "VmHWM");
      details["client-mb"] = megabytesOf(process.pid, "VmHWM");
      return microseconds;
    };
    const small = (): Promise<number> => commitAndLoad(scale.containers);
    return { details, reference: small, warmUp: small, round: () => commitAndLoad(10 * scale.containers) };
  },
};

async function timedCommit(product: Product, containers: number): Promise<{ url: string; seconds: number }> {
  const { url, session, transaction } = await buildModel(product, containers, SIZE);
  const start = performance.now();
  const seconds = await transaction
    .commit()
    .then(() => secondsSince(start))
    .finally(() => session.close());
  return { url, seconds };
}

/** Objects a second, from connecting until every feature of each has been read. They are checked afterwards. */
export async function loadAndCheck(url: string, containers: number, options?: ConnectOptions): Promise<number> {
  const start = performance.now();
  await using session = await connect(url, options);
  const items = await loadItems(await session.openView());
  const counts = items.map((item) => item.count as number);
  const names = items.map((item) => item.name as string);
  const nexts = items.map((item) => item.next as unknown);
  const rate = items.length / secondsSince(start);
  assert.equal(items.length, containers * SIZE);
  counts.forEach((count, i) => {
    assert.equal(count, i + 1);
    assert.equal(names[i], `item ${i + 1}`);
    assert(nexts[i] === items[i - (i % SIZE) + ((i + 1) % SIZE)], "Each item refers to the next");
  });
  return rate;
}
