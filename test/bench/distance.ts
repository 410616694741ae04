import assert from "node:assert/strict";
import type { AddressInfo } from "node:net";
import { connect, type ModelObject } from "orrery";
import { loadItems, storeModel } from "./model.js";
import { startProxy } from "./proxy.js";
import type { Workload } from "./workload.js";

const ROUND_TRIP_MS = 100;
const SIZE = 1000;

/** Round trips to open a view and load a resource, timed through a proxy that makes each take long. */
export const distance: Workload = {
  unit: "trips",
  async prepare(product) {
    const url = new URL(await storeModel(product, 1, SIZE));
    const proxy = await startProxy(Number(url.port), { delayMs: ROUND_TRIP_MS / 2 });
    url.port = String((proxy.address() as AddressInfo).port);
    const session = await connect(url.href);
    const details = { commit: 0, lock: 0 };
    return {
      details,
      async round() {
        let start = performance.now();
        const trips = (): number => {
          const elapsed = performance.now() - start;
          start += elapsed;
          // What is left over is the work at both ends.
          return Math.floor(elapsed / ROUND_TRIP_MS);
        };
        await using transaction = await session.openTransaction();
        const items = await loadItems(transaction);
        const loading = trips();
        assert.equal(items.length, SIZE);
        (items[0] as ModelObject).count++;
        assert((await transaction.commit()).stored);
        details.commit = trips();
        await transaction.locks.lock(items.slice(0, 1));
        details.lock = trips();
        assert.equal(transaction.locks.held.length, 1);
        return loading;
      },
      finish: () => session.close().finally(() => proxy.close()),
    };
  },
};
