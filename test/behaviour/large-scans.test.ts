/** The store reads a large resource or class in pages, and has two ways to read a page. Both must give the same. */
import { connect, type Transaction, type View } from "@orrery/client";
import { pb, repositoryMethods } from "@orrery/protocol";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { startOrrery, type Orrery } from "../harness/index.js";
import { collect, idOf } from "./items.js";
import { add, create, RawClient, ref, set, text, update } from "./raw-client.js";

let orrery: Orrery;
beforeAll(async () => void (orrery = await startOrrery()));
afterAll(() => orrery.stop());

/** These make four pages. Ids of different lengths sort in another order than their stems. */
const IDS = Array.from({ length: 13_000 }, (_, index) => `i${index.toString(36)}`);

const namesIn = async (view: View, path: string): Promise<string[]> =>
  [...(await view.getResource(path)).contents].map((item) => `${idOf(item)} ${item.name}`).sort();

async function rename(tx: Transaction, ids: string[], name: string): Promise<void> {
  for (const item of (await tx.getObjects(ids)).values()) item.name = name;
  await tx.commit();
}

test("VIEW-13 a load of many pages has each object once and as it was, with few changes or many", async () => {
  const url = await orrery.createRepository();
  const raw = new RawClient(url);
  onTestFinished(() => raw.client.close());
  await raw.seed();
  const created = IDS.map((id) => create(id, "Item", set("name", text("new"))));
  await raw.commit([update("shop", add("contents", IDS.map(ref))), ...created]);

  await using session = await connect(url);
  const check = async (tx: Transaction, branch: number): Promise<() => Promise<void>> => {
    const { position } = tx;
    const expected = await namesIn(tx, "/shop");
    const all = [...expected, ...(await namesIn(tx, "/other"))].map((line) => line.split(" ")[0]).sort();
    return async () => {
      // A load of two paths always goes to the store.
      const request = pb.LoadRequest.fromPartial({ point: { branch, position }, paths: ["/shop", "/shop"], depth: -1 });
      const loaded = (await collect(raw.stream(repositoryMethods.load, request))).flatMap(({ revisions }) => revisions);
      const items = loaded.map((bytes) => pb.Revision.decode(bytes)).filter(({ id }) => id !== "shop" && id !== "root");
      const nameOf = ({ features }: pb.Revision) =>
        features.flatMap(({ values }) => values).find(({ kind }) => kind?.$case === "text")?.kind?.value ?? null;
      expect(items.map((item) => `${item.id} ${nameOf(item) as string}`).sort()).toEqual(expected);

      await using view = await session.openView({ branch: tx.branch.path, at: position });
      expect((await view.query.instances("Item")).map(idOf).sort()).toEqual(all);
    };
  };

  const main = await session.openTransaction();
  const [shop, other] = [await main.getResource("/shop"), await main.createResource("/other")];
  const everyNth = (step: number): string[] => IDS.filter((_, index) => index % step === 0);
  // Long names give an object a new snapshot, and short ones only a change.
  await rename(main, everyNth(50), "long ".repeat(80));
  await rename(main, everyNth(30), "short");
  for (const item of (await main.getObjects(everyNth(701))).values()) other.contents.push(item);
  for (const item of (await main.getObjects(everyNth(997).slice(1))).values()) shop.contents.remove(item);
  await main.commit();
  const checks = [await check(main, 0)];

  const { id, path } = await session.branches.create("side");
  const side = await session.openTransaction({ branch: path });
  const [sideShop, sideOther] = [await side.getResource("/shop"), await side.getResource("/other")];
  sideShop.contents.push(await side.getObject(IDS[701 * 11]));
  for (const item of (await side.getObjects(everyNth(1103).slice(1))).values()) sideOther.contents.push(item);
  await rename(side, everyNth(41), "on the side");
  checks.push(await check(side, id));

  // With two rows for each object, the later pages are no longer read in one pass.
  await rename(main, IDS.slice(9000), "again");
  checks.push(await check(main, 0));
  for (const verify of checks) await verify();
});
