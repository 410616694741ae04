import { connect, type Session } from "@orrery/client";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { startCluster, type Cluster, type Replica } from "../harness/index.js";

let cluster: Cluster;
let resources = 0;

beforeAll(async () => {
  cluster = await startCluster({ replicas: { "revision-store": 2 }, settings: { logLevel: "debug" } });
}, 120_000);
afterAll(() => cluster.stop());

async function open(): Promise<Session> {
  const session = await connect(cluster.url);
  onTestFinished(() => session.close());
  return session;
}

async function commit(session: Session): Promise<number> {
  const tx = await session.openTransaction();
  await tx.createResource(`/r${++resources}`);
  return (await tx.commit()).position;
}

async function leader(): Promise<Replica> {
  await expect.poll(() => cluster.leaderOf()).toBeDefined();
  return (await cluster.leaderOf()) as Replica;
}

/** How many repositories each replica of the store leads. */
async function shares(): Promise<number[]> {
  const scrapes = await Promise.all(cluster.replicas("revision-store").map((store) => store.probe("/metrics")));
  return scrapes.map(({ body }) => Number(/^orrery_store_repositories_led (\d+)$/m.exec(body)?.[1]));
}

test.each(["kill", "stop", "pause"] as const)("TX-19 commits go on through a %s of the leader", async (fault) => {
  const session = await open();
  const before = await commit(session);
  const victim = await leader();
  await victim[fault]();
  expect(await commit(session)).toBe(before + 1);
  victim.resume();
  await victim.start();
  expect(await commit(session)).toBe(before + 2);
  expect(await leader()).not.toBe(victim);
});

test("repositories spread over the replicas, and again when one comes back", async () => {
  for (let count = 0; count < 5; count++) await cluster.createRepository();
  await expect.poll(shares).toEqual([3, 3]);
  const [first] = cluster.replicas("revision-store");
  await first.stop();
  await first.start();
  await expect.poll(shares).toEqual([3, 3]);
});

test("a service has probes and metrics", async () => {
  await commit(await open());
  const store = await leader();
  expect(await store.probe("/healthz")).toEqual({ status: 200, body: "ok\n" });
  expect(await store.probe("/readyz")).toEqual({ status: 200, body: "ok\n" });
  const { body } = await store.probe("/metrics");
  expect(body).toMatch(/^orrery_store_events_total\{repository="main"\} [1-9]/m);
  expect(body).toMatch(/^orrery_bus_request_seconds_count\{method="Commit",code="OK"\} [1-9]/m);
  expect(body).toMatch(/^process_resident_memory_bytes /m);
});
