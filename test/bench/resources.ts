import assert from "node:assert/strict";
import { connect } from "orrery";
import type { Product } from "./product.js";
import type { Workload } from "./workload.js";

/** Creating and committing many resources in one folder, over a tenth as many. The figures are for each resource. */
export const resources: Workload = {
  unit: "ms",
  prepare(product, { longList }) {
    const many = longList / 10;
    return Promise.resolve({
      reference: () => fillFolder(product, many / 10),
      round: () => fillFolder(product, many),
    });
  },
};

/** The folder is stored beforehand, so that both the client and the store must check that each name is free. */
async function fillFolder(product: Product, count: number): Promise<number> {
  const url = await product.createRepository();
  await using session = await connect(url);
  const transaction = await session.openTransaction();
  await transaction.createFolder("/folder");
  await transaction.commit();
  const names = Array.from({ length: count }, (_, index) => `resource-${index}`);

  const start = performance.now();
  for (const name of names) await transaction.createResource(`/folder/${name}`);
  await transaction.commit();
  const milliseconds = performance.now() - start;

  const stored = await (await (await session.openView()).getFolder("/folder")).list();
  assert.deepEqual(
    stored.map(({ name }) => name),
    names.toSorted(),
  );
  return milliseconds / count;
}
