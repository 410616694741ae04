import { once } from "node:events";
import * as grpc from "@grpc/grpc-js";
import { lockMethods, pb } from "@orrery/protocol";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { BUS_SERVICES } from "../../libs/cli/src/hosting/services.js";
import { RawClient } from "../behaviour/raw-client.js";
import { cliPath, run, startCluster, type Cluster, type Replica } from "../harness/index.js";
import { readReadable } from "../harness/readable-events.js";
import { commit, openSession } from "./commits.js";

let cluster: Cluster;

beforeAll(async () => {
  cluster = await startCluster({
    replicas: { "revision-store": 2, session: 2 },
    settings: { logLevel: "debug", drainSeconds: 1 },
  });
});
afterAll(() => cluster.stop());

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
  const session = await openSession(cluster.url);
  const before = await commit(session);
  const victim = await leader();
  await victim[fault]();
  expect(await commit(session)).toBe(before + 1);
  victim.resume();
  await victim.start();
  expect(await commit(session)).toBe(before + 2);
  expect(await leader()).not.toBe(victim);
});

test("EVT-13 readable events go on without a gap or a double when the leader is killed among commits", async () => {
  const session = await openSession(cluster.url);
  await session.readableEvents.setEnabled(true);
  onTestFinished(() => session.readableEvents.setEnabled(false));
  const published = async (): Promise<number[]> => (await readReadable(cluster)).map(({ data }) => data.position);
  const positions = [await commit(session)];
  await expect.poll(published).toEqual(positions);
  const victim = await leader();
  for (let count = 0; count < 20; count++) {
    const [position] = await Promise.all([commit(session), count === 10 && victim.kill()]);
    positions.push(position);
  }
  await expect.poll(published).toEqual(positions);
  await victim.start();
});

test("a client resumes on the other session replica, and one that is stopped is not ready while it drains", async () => {
  const sessionReplicas = cluster.replicas("session");
  const session = await openSession(`orrery://${sessionReplicas.map(({ port }) => `localhost:${port}`).join()}/main`);
  const before = await commit(session);
  await sessionReplicas[0].kill();
  expect(await commit(session)).toBe(before + 1);
  expect((await sessionReplicas[1].probe("/metrics")).body).toMatch(/^orrery_sessions 1$/m);

  await sessionReplicas[0].start();
  const stopped = sessionReplicas[1].stop();
  await expect.poll(() => sessionReplicas[1].probe("/readyz")).toEqual({ status: 503, body: "Stopping.\n" });
  await stopped;
  expect(await commit(session)).toBe(before + 2);
});

test("a call's trace is in the logs of each service that works on it", async () => {
  const { client } = new RawClient(cluster.url);
  onTestFinished(() => client.close());
  const metadata = new grpc.Metadata();
  metadata.set("orrery-trace", "order-66");
  const { path, requestSerialize, responseDeserialize } = lockMethods.lock;
  const request = pb.LockRequest.fromPartial({ owner: { session: "tracer" }, type: pb.LockType.READ, ids: ["absent"] });
  const call = client.makeUnaryRequest(path, requestSerialize, responseDeserialize, request, metadata, () => undefined);
  const [status] = await once(call, "status");
  expect(status.metadata.get("orrery-trace")).toEqual(["order-66"]);
  for (const service of ["session", "lock-manager", "revision-store"] as const) {
    await expect
      .poll(() =>
        cluster
          .replicas(service)
          .map((replica) => replica.output())
          .join(),
      )
      .toContain('"trace":"order-66"');
  }
});

test("repositories spread over the replicas, and again when one comes back", async () => {
  for (let count = 0; count < 5; count++) await cluster.createRepository();
  await expect.poll(shares).toEqual([3, 3]);
  const [first] = cluster.replicas("revision-store");
  await first.stop();
  await first.start();
  await expect.poll(shares).toEqual([3, 3]);
});

test("a repository that is deleted and made again is served at once, whoever led it before", async () => {
  for (let round = 0; round < 4; round++) {
    await cluster.operate((operator) => operator.deleteRepository("main"));
    // The other replica is now likely to be the lighter one.
    await cluster.createRepository();
    await cluster.operate((operator) => operator.createRepository("main"));
    expect(await commit(await openSession(cluster.url))).toBe(2);
  }
});

test("a service has probes and metrics", async () => {
  await commit(await openSession(cluster.url));
  const store = await leader();
  expect(await store.probe("/healthz")).toEqual({ status: 200, body: "ok\n" });
  expect(await store.probe("/readyz")).toEqual({ status: 200, body: "ok\n" });
  const { body } = await store.probe("/metrics");
  expect(body).toMatch(/^orrery_store_events_total\{repository="main"\} [1-9]/m);
  expect(body).toMatch(/^orrery_bus_request_seconds_count\{method="Commit",code="OK"\} [1-9]/m);
  expect(body).toMatch(/^process_resident_memory_bytes /m);
});

test("status names the service that has no replica, and no log holds a secret", async () => {
  await cluster.replicas("lock-manager")[0].kill();
  const { status, stderr } = await cluster.cli(["status"]);
  expect([status, stderr]).toEqual([1, expect.stringContaining("Not healthy: lock-manager.")]);

  const logs = BUS_SERVICES.flatMap((name) => cluster.replicas(name).map((replica) => replica.output())).join();
  const passwords = [cluster.natsUrl, cluster.postgresUrl].map((url) => new URL(url).password);
  for (const secret of [cluster.operatorToken, ...passwords.filter(({ length }) => length > 16)]) {
    expect(logs).not.toContain(secret);
  }
});

test("serve names the variables that it lacks", async () => {
  const outcome = await run(process.execPath, [cliPath, "serve", "revision-store"], { env: {} });
  expect(outcome.status).toBe(1);
  expect(outcome.stderr).toMatch(/ORRERY_NATS_URL.*ORRERY_POSTGRES_URL/s);
});
