import assert from "node:assert/strict";
import { connect, type ModelObject } from "orrery";
import { loadItems, storeModel } from "./model.js";
import { median, type Workload } from "./workload.js";

const LISTENERS = 100;
const COMMITS_PER_ROUND = 101;

/** From calling commit until the last of many sessions has applied it. */
export const fanout: Workload = {
  unit: "ms",
  warmUps: 8,
  ratio: (ms, insertsPerSecond) => (ms / 1000) * insertsPerSecond,
  async prepare(product) {
    const url = await storeModel(product, 1, 1);
    const sessions = await Promise.all(Array.from({ length: LISTENERS + 1 }, () => connect(url)));
    const views = await Promise.all(sessions.map((session) => session.openTransaction()));
    const [item, ...copies] = (await Promise.all(views.map(loadItems))).flat() as [ModelObject, ...ModelObject[]];
    let applied = (): void => undefined;
    for (const view of views.slice(1)) view.on("update", () => applied());
    return {
      reference: "insert1",
      async round() {
        const times: number[] = [];
        while (times.length < COMMITS_PER_ROUND) {
          let left = LISTENERS;
          const last = new Promise<number>(
            (resolve) => (applied = () => void (--left === 0 && resolve(performance.now()))),
          );
          item.count++;
          const start = performance.now();
          await views[0]?.commit();
          times.push((await last) - start);
          for (const copy of copies) assert.equal(copy.count, item.count);
        }
        return median(times);
      },
      finish: async () => void (await Promise.all(sessions.map((session) => session.close()))),
    };
  },
};
