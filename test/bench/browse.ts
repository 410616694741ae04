import assert from "node:assert/strict";
import { randomInt } from "node:crypto";
import { connect, meta } from "orrery";
import { loadItems, storeModel } from "./model.js";
import { secondsSince, type Workload } from "./workload.js";

const SIZE = 1000;
const OPENED = 200;

/** After another session has loaded the usual model, a new one opens single objects of it. */
export const browse: Workload = {
  unit: "objects/s",
  warmUps: 40,
  async prepare(product, { containers }) {
    const url = await storeModel(product, containers, SIZE);
    const ids = await loadIds(url);
    return { round: () => openSome(url, ids) };
  },
};

/** The same straight after a restart of the services. */
export const browseCold: Workload = {
  unit: "objects/s",
  async prepare(product, { containers }) {
    const url = await storeModel(product, containers, SIZE);
    const ids = await loadIds(url);
    return { round: () => product.restart().then(() => openSome(url, ids)) };
  },
};

async function loadIds(url: string): Promise<string[]> {
  await using session = await connect(url);
  return (await loadItems(await session.openView())).map((item) => meta(item).id);
}

/** Objects a second, for random objects that an open view fetches one after another. Each time they are others. */
async function openSome(url: string, ids: readonly string[]): Promise<number> {
  const chosen = new Set<number>();
  while (chosen.size < OPENED) chosen.add(randomInt(ids.length));
  await using session = await connect(url);
  const view = await session.openView();
  const start = performance.now();
  for (const index of chosen) assert.equal((await view.getObject(ids[index] as string)).count, index + 1);
  return OPENED / secondsSince(start);
}
