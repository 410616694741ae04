import { once } from "node:events";
import { connect, createServer, type AddressInfo } from "node:net";
import type { ModelObject, Session } from "@orrery/client";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startOrrery, type Orrery } from "../harness/index.js";
import { provideServers } from "../harness/servers.js";
import { idOf, ITEMS } from "./items.js";
import { all, Company, listOf, tree, where, type Part } from "./realms.js";

let orrery: Orrery;
/** How often the services have sent something to PostgreSQL. */
let requests = 0;
let database: URL;
const counter = createServer({ noDelay: true }, (near) => {
  const far = connect({ host: database.hostname, port: Number(database.port), noDelay: true });
  near.on("data", () => requests++);
  for (const [from, to] of [
    [near, far],
    [far, near],
  ]) {
    from.on("error", () => to.destroy()).pipe(to);
  }
});

beforeAll(async () => {
  database = new URL((await provideServers()).postgresUrl);
  await once(counter.listen(0, "127.0.0.1"), "listening");
  const counted = new URL(database);
  counted.host = `127.0.0.1:${(counter.address() as AddressInfo).port}`;
  orrery = await startOrrery({ postgresUrl: counted.href });
});
afterAll(async () => {
  await orrery.stop();
  counter.close();
});

const POLICIES: Record<string, Part[]> = {
  byPath: [tree("WRITE", "/shop")],
  byValue: [where("READ", "self.count % 3 == 1"), tree("READ", "/", { patternStyle: "EXACT" })],
  byClass: [["ClassPermission", { access: "READ", className: "urn:test:items#Other" }], tree("READ", "/shop/0")],
};

async function repository(): Promise<{ company: Company; founder: Session }> {
  const company = new Company(await orrery.createRepository());
  const founder = await company.connect({ user: "founder" });
  await founder.registerPackages([ITEMS]);
  return { company, founder };
}

test("SEC-32 a history passes over hidden commits in batches, from before securing and after", async () => {
  const { company, founder } = await repository();
  const HIDDEN = 600;
  const fill = async (session: Session, era: string) => {
    const writers = Array.from({ length: 20 }, async (_, index) => {
      await using tx = await session.openTransaction({ passiveUpdates: false });
      const resource = await tx.createResource(`/${era}${index}/items`);
      const item = tx.create("Item");
      resource.contents.push(item);
      for (let round = 0; round < HIDDEN / 40; round++) {
        item.count = 3 * round;
        if (round % 4 === 0) listOf(item, "children").push(tx.create("Item"));
        await tx.commit();
      }
    });
    await Promise.all(writers);
  };
  const tx = await founder.openTransaction();
  (await tx.createResource("/shop/0")).contents.push(tx.create("Item", { count: 1 }));
  const { position } = await tx.commit();
  await fill(founder, "before");
  await company.secure(orrery);
  await fill(company.admin, "after");

  for (const [name, permissions] of Object.entries(POLICIES)) {
    const session = await company.hire(name, permissions);
    const before = requests;
    const commits = await all(session.history({ limit: 10 }));
    expect(requests - before, name).toBeLessThan(HIDDEN / 3);
    expect(
      commits.map((commit) => commit.position),
      name,
    ).toEqual([position]);
  }
});

test("SEC-32 a history has exactly the commits that the user's events have", async () => {
  const { company, founder } = await repository();
  let seed = 7;
  const below = (bound: number) => (seed = (seed * 48271) % 2147483647) % bound;
  const pick = <T>(list: readonly T[]) => list[below(list.length)];
  const leaving = (item: ModelObject) => Object.assign(item, { parent: null });
  let names = 0;
  const work = async (session: Session, steps: number, branch?: string) => {
    await using tx = await session.openTransaction({ branch });
    for (let step = 0; step < steps; step++) {
      const resources = [...(await tx.query.instances("urn:orrery:resource#Resource"))].filter(
        (resource) => resource.name !== "security",
      ) as unknown as Awaited<ReturnType<typeof tx.getResource>>[];
      const items: ModelObject[] = await tx.query.instances("Item");
      const path = `/${pick(["shop", "vault"])}/${names++}`;
      const kind = items.length < 4 ? 0 : below(8);
      const item = pick(items);
      if (kind === 0) {
        const children = [tx.create("Item", { count: below(3) })];
        (await tx.createResource(path)).contents.push(tx.create("Item", { children }), tx.create("Other"));
      } else if (kind === 1) await pick(resources).moveTo(path);
      else if (kind === 2) await tx.deleteWithReferences(item);
      else if (kind === 3) listOf(item, "children").push(tx.create("Item"));
      else if (kind === 4 && item.parent) pick(resources).contents.push(leaving(item));
      else for (const changed of [item, pick(items)]) changed.count = below(6);
      await tx.commit({ comment: `Step ${step} on ${item && idOf(item)}` });
    }
  };
  await work(founder, 30);
  await company.secure(orrery);
  await work(company.admin, 20);
  await company.admin.branches.create("side");
  await work(company.admin, 20, "side");
  await company.edit(async (tx) => (await tx.getNode("/vault")).moveTo("/shop/vault"), { branch: "side" });
  // More than one part of an event.
  for (const path of ["/shop/large", "/elsewhere/large"]) {
    await company.edit(
      async (tx) => (await tx.createResource(path)).contents.push(tx.create("Item", { name: "x".repeat(600_000) })),
      { branch: "side" },
    );
  }

  for (const [name, permissions] of Object.entries(POLICIES)) {
    const session = await company.hire(name, permissions);
    const lineage = new Set((await all(company.admin.history({ branch: "side" }))).map((x) => x.position));
    const summary = (x: { position: number; comment: string }, ...counts: number[]) => [x.position, x.comment, counts];
    const expected = [];
    for await (const event of session.events({ from: 1, progress: true })) {
      if (event.kind === "commit" && lineage.has(event.position)) {
        expected.unshift(summary(event, event.created.length, event.changed.length, event.deleted.length));
      }
      if (event.position >= Math.max(...lineage)) break;
    }
    const commits = await all(session.history({ branch: "side" }));
    expect(
      commits.map((x) => summary(x, x.created, x.changed, x.deleted)),
      name,
    ).toEqual(expected);
    expect(expected.length, name).toBeGreaterThan(5);
    expect(expected.length, name).toBeLessThan(lineage.size);
  }
});
