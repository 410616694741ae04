import { once } from "node:events";
import { connect as dial, createServer, type AddressInfo, type Socket } from "node:net";
import { connect, meta, type LostLocks, type ModelObject, type Session, type Transaction } from "@orrery/client";
import { hasCode, lockMethods, pb } from "@orrery/protocol";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { ITEMS } from "../behaviour/items.js";
import { RawClient } from "../behaviour/raw-client.js";
import { startCluster, startUntilReady, type Cluster } from "../harness/index.js";

const LEASE_MS = 2500;
const PATIENTLY = { timeoutMs: Infinity };
const LONG = { timeout: 120_000 };

let cluster: Cluster;
beforeAll(async () => {
  cluster = await startCluster({ settings: { sessionLeaseMs: LEASE_MS } });
});
afterAll(() => cluster.stop());

async function open(url: string, user: string): Promise<{ session: Session; tx: Transaction }> {
  const session = await connect(url, { user, reconnectTimeoutMs: 120_000 });
  onTestFinished(() => session.close());
  return { session, tx: await session.openTransaction() };
}

/** A new repository with some objects. */
async function populate(count: number): Promise<{ url: string; ids: string[]; session: Session; tx: Transaction }> {
  const url = await cluster.createRepository();
  const { session, tx } = await open(url, "founder");
  await session.registerPackages([ITEMS]);
  const items = Array.from({ length: count }, () => tx.create("Item"));
  (await tx.createResource("/items")).contents.push(...items);
  await tx.commit();
  return { url, ids: items.map((item) => meta(item).id as string), session, tx };
}

/** A way to the repository that the test can cut. */
async function cable(url: string): Promise<{ url: string; cut(): void; mend(): Promise<void> }> {
  const target = new URL(url);
  const sockets = new Set<Socket>();
  let whole = true;
  const server = createServer((near) => {
    if (!whole) return void near.destroy();
    const far = dial(Number(target.port), target.hostname);
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from);
      from
        .on("error", () => undefined)
        .on("close", () => to.destroy())
        .pipe(to);
    }
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const cut = (): void => {
    whole = false;
    for (const socket of sockets) socket.destroy();
  };
  onTestFinished(() => {
    cut();
    server.close();
  });
  const { port } = server.address() as AddressInfo;
  /** Once the client has tried in vain. */
  const mend = async (): Promise<void> => {
    await once(server, "connection");
    whole = true;
  };
  return { url: `orrery://127.0.0.1:${port}${target.pathname}`, cut, mend };
}

test("LOCK-22 TX-19 eight clients count under a write lock while each service is killed", async () => {
  const CLIENTS = 8;
  const INCREMENTS = 200;
  const { url, ids, session, tx: observer } = await populate(1);
  let acknowledged = 0;
  async function increment(tx: Transaction, counter: ModelObject): Promise<void> {
    await tx.locks.lock(counter, PATIENTLY);
    counter.count++;
    try {
      await tx.commit();
      acknowledged++;
    } catch (error) {
      // The session service may be away for longer than a lease. Any other refusal means that the lock did not hold.
      if (!hasCode(error, "LOCK_LOST")) throw error;
      tx.rollback();
      await increment(tx, counter);
    }
  }
  const counting = Array.from({ length: CLIENTS }, async (_, index) => {
    const { tx } = await open(url, `client-${index}`);
    const counter = await tx.getObject(ids[0]);
    for (let done = 0; done < INCREMENTS; done++) await increment(tx, counter);
  });
  async function killEach(): Promise<void> {
    for (const service of ["lock-manager", "revision-store", "session"] as const) {
      const enough = acknowledged + 200;
      await expect.poll(() => acknowledged, { ...LONG, interval: 10 }).toBeGreaterThan(enough);
      expect(acknowledged).toBeLessThan(CLIENTS * INCREMENTS);
      const [victim] = cluster.replicas(service);
      await victim.kill();
      await victim.start();
    }
  }
  await Promise.all([...counting, killEach()]);

  const view = await session.openView();
  expect([acknowledged, (await view.getObject(ids[0])).count]).toEqual([1600, 1600]);
  const holders = new Set<string>();
  let commits = 0;
  for await (const event of session.events({ from: 1, until: view.position })) {
    for (const { user, counts } of event.kind === "locks" ? event.changes : []) {
      for (const { after } of counts) void (after > 0 ? holders.add(user) : holders.delete(user));
    }
    if (event.kind !== "commit" || event.user === "founder") continue;
    expect([...holders], `the holders at ${event.position}`).toEqual([event.user]);
    commits++;
  }
  expect([commits, (await observer.locks.list()).locks]).toEqual([1600, []]);
}, 400_000);

test("LOCK-23 a killed client's locks go to a waiter when its lease ends, and one cut off briefly keeps its own", async () => {
  const { url, ids, tx: waiter } = await populate(2);
  const line = await cable(url);
  const { tx: survivor } = await open(line.url, "survivor");
  await survivor.locks.lock(ids[1]);
  const program = `
    const view = await (await (await import("orrery")).connect(process.argv[1])).openView();
    await view.locks.lock(process.argv[2]);
    console.log("ready holder");`;
  const doomed = await startUntilReady(process.execPath, ["--input-type=module", "-e", program, url, ids[0]]);

  line.cut();
  await Promise.all([line.mend(), doomed.kill("SIGKILL")]);
  await waiter.locks.lock(ids[0], PATIENTLY);
  const { locks } = await waiter.locks.list();
  expect(locks.map(({ user }) => user)).toEqual(["survivor", "founder"]);
  expect(locks[1].since.getTime() - locks[0].since.getTime()).toBeGreaterThan(LEASE_MS);
  (await survivor.getObject(ids[1])).count = 1;
  expect((await survivor.commit()).stored).toBe(true);
});

test("LOCK-23 taking a lock renews the lease, also when the store grants it without the lock-manager", async () => {
  const { url, ids, tx } = await populate(2);
  const raw = new RawClient(url);
  onTestFinished(() => raw.client.close());
  const lock = (session: string, id: string): Promise<unknown> =>
    raw.call(lockMethods.lock, pb.LockRequest.fromPartial({ owner: { session }, type: pb.LockType.WRITE, ids: [id] }));
  await lock("busy", ids[0]);
  await lock("silent", ids[1]);
  let count = 1;
  for (; (await tx.locks.list()).locks.length > 1; count++) await lock("busy", ids[0]);
  expect((await tx.locks.list()).locks).toMatchObject([{ id: ids[0], count }]);
});

test("LOCK-23 DUR-2 a client that is away for longer is told what it lost, and gets its area back", async () => {
  const { url, ids, session: founder, tx: waiter } = await populate(2);
  const line = await cable(url);
  const { session, tx: ordinary } = await open(line.url, "traveller");
  const durable = await session.openTransaction();
  await durable.locks.enableDurability();
  await Promise.all([ordinary.locks.lock(ids[0]), durable.locks.lock(ids[1])]);
  (await ordinary.getObject(ids[0])).count = 1;
  (await durable.getObject(ids[1])).count = 1;
  const lost = new Promise<LostLocks>((resolve) => ordinary.locks.on("lost", resolve));

  line.cut();
  await waiter.locks.lock(ids[0], PATIENTLY);
  await waiter.locks.unlock();
  expect(await founder.locks.areas()).toMatchObject([{ open: false, locks: 1 }]);
  const commit = ordinary.commit();
  await Promise.all([line.mend(), expect(commit).rejects.toMatchObject({ code: "LOCK_LOST" })]);
  expect(await lost).toEqual({ reason: "expired", ids: [ids[0]], user: null });
  await expect.poll(() => founder.locks.areas(), LONG).toMatchObject([{ open: true, locks: 1 }]);
  expect((await durable.commit()).stored).toBe(true);
});

test("LOCK-23 a holder and a waiter outlast the death of the lock-manager", async () => {
  const { url, ids, tx: holder } = await populate(1);
  const { tx: waiter } = await open(url, "waiter");
  await holder.locks.lock(ids[0]);
  const granted = waiter.locks.lock(ids[0], PATIENTLY);
  const waiters = async () => (await holder.locks.list()).waiters;
  await expect.poll(waiters, LONG).toHaveLength(1);

  const [manager] = cluster.replicas("lock-manager");
  await manager.kill();
  await manager.start();
  await expect.poll(waiters, LONG).toHaveLength(1);
  (await holder.getObject(ids[0])).count = 1;
  await holder.commit();
  await granted;
  expect((await waiter.getObject(ids[0])).count).toBe(1);
});
