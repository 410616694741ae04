import assert from "node:assert/strict";
import { connect, type ModelObject } from "orrery";
import { loadContainers, storedCounts, storeModel } from "./model.js";
import type { Product } from "./product.js";
import { median, type Run, type Workload } from "./workload.js";

const SHORT_LIST = 100;
/** Few, so that the short list stays short. */
const INSERTS_PER_ROUND = 21;

/** An insert at the front of a long list, over one at the front of a short list. */
export const list: Workload = {
  unit: "ms",
  async prepare(product, { longList, warmUps }) {
    const short = await frontInserts(product, SHORT_LIST);
    const long = await frontInserts(product, longList);
    for (let round = 0; round < warmUps; round++) await short.round();
    return { reference: short.round, round: long.round, finish: () => short.finish().finally(long.finish) };
  },
};

async function frontInserts(product: Product, length: number): Promise<Required<Omit<Run, "reference">>> {
  const url = await storeModel(product, 1, length);
  const expected = Array.from({ length }, (_, i) => i + 1);
  const session = await connect(url);
  const transaction = await session.openTransaction();
  const [container] = await loadContainers(transaction);
  const items = container?.items as ModelObject[];
  return {
    async round() {
      const times: number[] = [];
      while (times.length < INSERTS_PER_ROUND) {
        const count = expected.length + 1;
        const start = performance.now();
        items.unshift(transaction.create("Item", { count }));
        await transaction.commit();
        times.push(performance.now() - start);
        expected.unshift(count);
      }
      return median(times);
    },
    async finish() {
      await session.close();
      assert.deepEqual(await storedCounts(url), expected);
    },
  };
}
