import assert from "node:assert/strict";
import { once } from "node:events";
import { Worker, workerData, parentPort } from "node:worker_threads";
import { connect, type ModelObject } from "orrery";
import { loadAndCheck } from "./large-model.js";
import { buildModel, loadItems, storedCounts, storeModel } from "./model.js";
import type { Workload } from "./workload.js";

const SIZE = 1000;

/** The slowest small commit in one repository, while the usual model is loaded cold from another and committed to a third. */
export const neighbour: Workload = {
  unit: "ms",
  async prepare(product, { containers }) {
    const quiet = await storeModel(product, 1, 1);
    const stored = await storeModel(product, containers, SIZE);
    return {
      async round() {
        await product.restart();
        const { url, session, transaction } = await buildModel(product, containers, SIZE);
        // In a thread of its own, or it would wait for this client and not for the server.
        const worker = new Worker(new URL(import.meta.url), { workerData: quiet });
        await once(worker, "message");
        await loadAndCheck(stored, containers);
        await transaction.commit().finally(() => session.close());
        worker.postMessage("stop");
        const [slowest] = (await once(worker, "message")) as [number];
        await worker.terminate();
        await loadAndCheck(url, containers);
        return slowest;
      },
    };
  },
};

/** The worker's side. */
export async function commitUntilStopped(): Promise<void> {
  const url = workerData as string;
  await using session = await connect(url);
  const transaction = await session.openTransaction();
  const [item] = (await loadItems(transaction)) as [ModelObject];
  const commit = async (): Promise<number> => {
    item.count++;
    const start = performance.now();
    await transaction.commit();
    return performance.now() - start;
  };
  await commit();
  let [slowest, stopped] = [0, false];
  parentPort?.once("message", () => (stopped = true));
  parentPort?.postMessage("started");
  while (!stopped) slowest = Math.max(slowest, await commit());
  assert.deepEqual(await storedCounts(url), [item.count]);
  parentPort?.postMessage(slowest);
}
