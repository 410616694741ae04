/** The reads with which a change is reviewed. Their cost must follow the changes, and not the model or the history. */
import assert from "node:assert/strict";
import { connect, meta, type ChangeNode, type ModelObject } from "orrery";
import { commitIncrements, spreadIds } from "./history.js";
import { storeModel } from "./model.js";
import type { Product } from "./product.js";
import type { Run, Workload } from "./workload.js";

const SIZE = 1000;
const SHORT_HISTORY = 100;
const OWN_CHANGES = 10;
const COMPARED_CHANGES = 100;
/** One call is too short to time, so a round takes the mean of this many. */
const CALLS = 20;

/** Blames an object that has ten changes: behind a long history of other objects' commits, over behind a short one. */
export const blame: Workload = {
  unit: "ms",
  async prepare(product, { commits }) {
    return { reference: await blames(product, SHORT_HISTORY), round: await blames(product, commits) };
  },
};

/** Compares two points that differ in 100 scattered objects, as a tree: in the usual model, over in a small one. */
export const compare: Workload = {
  unit: "ms",
  async prepare(product, { containers }) {
    return { reference: await comparisons(product, 1), round: await comparisons(product, containers) };
  },
};

async function blames(product: Product, commits: number): Promise<Run["round"]> {
  const url = await storeModel(product, 1, SIZE);
  const { id, position } = await addChangedItem(url);
  await commitIncrements(url, commits);
  return async () => {
    await using session = await connect(url);
    return await meanTime(async () => {
      const { values } = await session.blame(id);
      assert.equal(values.find(({ feature }) => feature === "count")?.commit?.position, position);
    });
  };
}

/** Adds an item in a resource of its own, which the later commits leave alone. Returns its last commit's position. */
async function addChangedItem(url: string): Promise<{ id: string; position: number }> {
  await using session = await connect(url);
  const transaction = await session.openTransaction();
  const item: ModelObject = transaction.create("Item", { name: "blamed" });
  (await transaction.createResource("/blamed")).contents.push(item);
  let { position } = await transaction.commit();
  for (let change = 0; change < OWN_CHANGES; change++) {
    item.count++;
    ({ position } = await transaction.commit());
  }
  return { id: meta(item).id as string, position };
}

async function comparisons(product: Product, containers: number): Promise<Run["round"]> {
  const url = await storeModel(product, containers, SIZE);
  const ids = await spreadIds(url, (containers * SIZE) / COMPARED_CHANGES);
  await using writer = await connect(url);
  const transaction = await writer.openTransaction();
  for (const item of (await transaction.getObjects(ids)).values()) item.name = "changed";
  const { position } = await transaction.commit();
  return async () => {
    await using session = await connect(url);
    return await meanTime(async () => {
      const { tree = [] } = await session.compare(position - 1, position, { tree: true });
      assert.equal(changesIn(tree), COMPARED_CHANGES);
    });
  };
}

function changesIn(nodes: readonly ChangeNode[]): number {
  return nodes.reduce((sum, { changes, children }) => sum + changes.length + changesIn(children), 0);
}

async function meanTime(call: () => Promise<void>): Promise<number> {
  const start = performance.now();
  for (let done = 0; done < CALLS; done++) await call();
  return (performance.now() - start) / CALLS;
}
