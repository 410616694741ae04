/** The usual model: containers of items, which have a name, a count and a next item. */
import {
  connect,
  type ConnectOptions,
  type ModelObject,
  type PackageDescription,
  type Session,
  type Transaction,
  type View,
} from "orrery";
import type { Product } from "./product.js";

const PATH = "/bench";

export const PACKAGE: PackageDescription = {
  nsUri: "urn:orrery:bench",
  name: "bench",
  classes: [
    { name: "Container", features: [{ name: "items", type: "Item", upperBound: -1, containment: true }] },
    {
      name: "Item",
      features: [
        { name: "name", type: "EString" },
        { name: "count", type: "EInt" },
        { name: "next", type: "Item" },
      ],
    },
  ],
};

export interface Built {
  readonly url: string;
  readonly session: Session;
  readonly transaction: Transaction;
}

/** Builds it in a new repository, and does not commit. Items count from 1, and form a ring in each container. */
export async function buildModel(
  product: Pick<Product, "createRepository">,
  containers: number,
  size: number,
): Promise<Built> {
  const url = await product.createRepository();
  const session = await connect(url);
  await session.registerPackages([PACKAGE]);
  const transaction = await session.openTransaction();
  const resource = await transaction.createResource(PATH);
  for (let first = 1; first <= containers * size; first += size) {
    const items = Array.from({ length: size }, (_, i) =>
      transaction.create("Item", { name: `item ${first + i}`, count: first + i }),
    );
    items.forEach((item, i) => (item.next = items[(i + 1) % size]));
    resource.contents.push(transaction.create("Container", { items }));
  }
  return { url, session, transaction };
}

/** Gives the URL of a new repository that holds it. */
export async function storeModel(
  product: Pick<Product, "createRepository">,
  containers: number,
  size: number,
): Promise<string> {
  const built = await buildModel(product, containers, size);
  await built.transaction.commit().finally(() => built.session.close());
  return built.url;
}

export async function loadContainers(view: View): Promise<ModelObject[]> {
  return [...(await view.getResource(PATH)).contents];
}

export async function loadItems(view: View): Promise<ModelObject[]> {
  return (await loadContainers(view)).flatMap((container) => [...(container.items as ModelObject[])]);
}

/** What the repository holds, as a new session sees it. */
export async function storedCounts(url: string, options?: ConnectOptions): Promise<number[]> {
  await using session = await connect(url, options);
  return (await loadItems(await session.openView())).map((item) => item.count as number);
}
