/** The event stream on NATS servers with the limits that operators set, and after whatever may be done to it. */
import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { connect as connectClient } from "@orrery/client";
import { pb, repositoryMethods } from "@orrery/protocol";
import { createLogger } from "@orrery/runtime";
import { connect, type NatsConnection, type StreamAPI } from "nats";
import { expect, onTestFinished, test } from "vitest";
import { parseUrls } from "../../libs/bus/src/urls.js";
import { findNatsServer } from "../../libs/cli/src/embedded/nats.js";
import { startServerProcess } from "../../libs/cli/src/embedded/server-process.js";
import type { Lease } from "../../services/revision-store/src/leader/leases.js";
import { Publisher } from "../../services/revision-store/src/leader/publisher.js";
import type { Replica } from "../../services/revision-store/src/leader/replica.js";
import { RawClient } from "../behaviour/raw-client.js";
import { readLog, readStream } from "../faults/evidence.js";
import { freePort, startOrrery, temporaryFolder } from "../harness/index.js";
import { awaitJetStream } from "../harness/own-servers.js";
import { readReadable } from "../harness/readable-events.js";
import { item, LABEL, prepend, resource, rootOf, set, StoreFixture, TAGS, update } from "./fixture.js";

const MIB = 1024 * 1024;
const JETSTREAM = "jetstream { store_dir: store }";

async function startNats(configuration: string): Promise<string> {
  const folder = temporaryFolder();
  const address = `127.0.0.1:${await freePort()}`;
  writeFileSync(join(folder, "nats.conf"), `listen: "${address}"\n${configuration}\n`);
  const command = { command: findNatsServer(), args: ["--config", "nats.conf"], options: { cwd: folder } };
  const server = await startServerProcess({ name: "nats", folder, ...command, readyText: "Server is ready" });
  onTestFinished(() => server.stop());
  return `nats://${address}`;
}

/** The configuration of a server on which every client has these JetStream limits. */
function accountWith(limits: string): string {
  return `${JETSTREAM}\naccounts { A { jetstream { ${limits} }, users: [{ user: a, password: b }] } }\nno_auth_user: a`;
}

async function administer(url: string): Promise<{ nats: NatsConnection; streams: StreamAPI }> {
  const nats = await connect(parseUrls(url));
  onTestFinished(() => nats.close());
  return { nats, streams: (await nats.jetstreamManager()).streams };
}

async function lastPosition(streams: StreamAPI, name: string): Promise<number> {
  const { data } = await streams.getMessage(name, { seq: (await streams.info(name)).state.last_seq });
  const { position, part, lastPart } = pb.Event.decode(data);
  return part === lastPart ? position : position - 1;
}

async function commitLarge(store: StoreFixture): Promise<number> {
  return (await store.commit([update("a", set(LABEL, randomBytes(100_000).toString("hex")))])).position;
}

/** Makes so many commits of 400 KB, with the old and the new value, and returns the head. */
async function fill(store: StoreFixture, commits: number): Promise<number> {
  let { position } = await store.commit([resource("r"), item("a", rootOf("r"))]);
  for (let count = 0; count < commits; count++) position = await commitLarge(store);
  return position;
}

async function expectWholeStream({ servers }: Pick<StoreFixture, "servers">): Promise<void> {
  const log = (await readLog(servers)).map(({ position, digest }) => ({ position, digest }));
  await expect.poll(() => readStream(servers)).toEqual(log);
}

test("OPS-4 a NATS without JetStream, or without the nodes for the replicas, is refused at start", async () => {
  await expect(StoreFixture.start({ natsUrl: await startNats("") })).rejects.toThrow(/no JetStream.*--jetstream/);
  const account = `${JETSTREAM}\naccounts { A { users: [{ user: a, password: b }] } }`;
  const withoutRight = (await startNats(account)).replace("//", "//a:b@");
  await expect(StoreFixture.start({ natsUrl: withoutRight })).rejects.toThrow(/enable JetStream for Orrery's account/);
  const single = { natsUrl: await startNats(JETSTREAM), streamReplicas: 3 };
  await expect(StoreFixture.start(single)).rejects.toThrow(/ORRERY_STREAM_REPLICAS is 3, but NATS is a single server/);
});

test("OPS-4 a NATS whose max_payload is too small, or whose streams must reserve storage, is refused at start", async () => {
  const tiny = await startNats(`${JETSTREAM}\nmax_payload: 512`);
  await expect(StoreFixture.start({ natsUrl: tiny })).rejects.toThrow(/max_payload is 512 bytes.*at least 2048/);
  const reserving = await startNats(accountWith("max_bytes_required: true"));
  await expect(StoreFixture.start({ natsUrl: reserving })).rejects.toThrow(/Turn max_bytes_required off/);
});

test("OPS-5 a repository past the account's number of streams is a problem that names the limit", async () => {
  const natsUrl = await startNats(accountWith("max_streams: 1"));
  const { store, replica } = await StoreFixture.start({ natsUrl, logger: createLogger("test", "silent") });
  await store.create("second");
  await expect.poll(() => replica.diagnose()).toMatch(/not reaching NATS.*Raise the account's max_streams/);
});

test("OPS-5 a subscription that NATS refuses is a problem that names the limit", async () => {
  const { store, replica } = await StoreFixture.start({
    natsUrl: await startNats(`${JETSTREAM}\nmax_subscriptions: 100`),
  });
  expect(await replica.diagnose()).toBeUndefined();
  for (let count = 0; count < 10; count++) await store.create(`more-${count}`);
  await expect.poll(() => replica.diagnose()).toMatch(/refused a subscription.*max_subscriptions/);
});

test("EVT-7 a stream keeps the newest events that fit its size, and reserves no storage", async () => {
  const { store } = await StoreFixture.start({ streamMaxBytes: 2 * MIB });
  const { streams } = await administer(store.servers.natsUrl);
  const name = `${store.servers.namespace}-main`;
  const head = await fill(store, 15);
  await expect.poll(() => lastPosition(streams, name)).toBe(head);
  await expect.poll(async () => (await streams.info(name)).state.bytes).toBeLessThanOrEqual(2 * MIB);
  const { config, state } = await streams.info(name);
  expect([config.max_bytes, state.last_seq]).toEqual([-1, head]);
  expect(state.bytes).toBeGreaterThan(MIB);
});

test("EVT-7 in a full store, the largest stream drops its oldest events, and no stranger's stream does", async () => {
  const natsUrl = await startNats("jetstream { store_dir: store, max_file_store: 6MB }");
  const { nats, streams } = await administer(natsUrl);
  await streams.add({ name: "stranger", subjects: ["stranger"] });
  for (let count = 0; count < 6; count++) await nats.jetstream().publish("stranger", randomBytes(500_000));
  const warnings: string[] = [];
  const logger = createLogger("revision-store", "warn", { write: (line) => warnings.push(line) });
  const { store, replica } = await StoreFixture.start({ natsUrl, logger });
  const name = `${store.servers.namespace}-main`;
  const head = await fill(store, 12);
  await expect.poll(() => lastPosition(streams, name)).toBe(head);
  await expect.poll(() => replica.diagnose()).toBeUndefined();
  expect(warnings.splice(0).join()).toContain("Give JetStream more storage");

  // From now on it is trimmed before it meets the limit.
  for (let count = 0; count < 10; count++) {
    const position = await commitLarge(store);
    await expect.poll(() => lastPosition(streams, name)).toBe(position);
  }
  expect(warnings).toEqual([]);
  expect((await streams.info("stranger")).state.messages).toBe(6);
});

test("EVT-7 in a cluster whose stores are full, events flow again and the stream stays small", async () => {
  const ports = await Promise.all([1, 2, 3].map(freePort));
  const routes = JSON.stringify(ports.map((port) => `nats://127.0.0.1:${port}`));
  const startNode = (port: number): Promise<string> =>
    startNats(`server_name: node-${port}
      jetstream { store_dir: store, max_file_store: 4MB }
      cluster { name: test, listen: "127.0.0.1:${port}", routes: ${routes} }`);
  const natsUrl = (await Promise.all(ports.map(startNode))).join();
  await awaitJetStream(natsUrl, 3);
  const warnings: string[] = [];
  const logger = createLogger("revision-store", "warn", { write: (line) => warnings.push(line) });
  const { store, replica } = await StoreFixture.start({ natsUrl, streamReplicas: 3, logger });
  const { streams } = await administer(natsUrl);
  const name = `${store.servers.namespace}-main`;
  const patience = { timeout: 150_000, interval: 200 };

  const head = await fill(store, 20);
  await expect.poll(() => lastPosition(streams, name), patience).toBe(head);
  await expect.poll(() => replica.diagnose(), patience).toBeUndefined();
  expect(warnings.join()).toContain("Events are not reaching the stream");
  let last = head;
  for (let count = 0; count < 10; count++) last = await commitLarge(store);
  await expect.poll(() => lastPosition(streams, name), patience).toBe(last);
  await expect.poll(async () => (await streams.info(name)).state.bytes, patience).toBeLessThan(3 * MIB);
});

test("OPS-5 while no room can be made, status exits with 1 and says why, and commits go on", async () => {
  const natsUrl = await startNats("jetstream { store_dir: store, max_file_store: 1MB }");
  const { nats, streams } = await administer(natsUrl);
  await streams.add({ name: "stranger", subjects: ["stranger"] });
  for (let count = 0; count < 2; count++) await nats.jetstream().publish("stranger", randomBytes(600_000));
  const orrery = await startOrrery({ natsUrl });
  onTestFinished(() => orrery.stop());
  const session = await connectClient(orrery.url);
  onTestFinished(() => session.close());
  const tx = await session.openTransaction();
  await tx.createResource("/r");
  const { position } = await tx.commit();

  const complaint = /events of "main" are not reaching NATS.*resources.*Give JetStream more storage/;
  await expect
    .poll(() => orrery.cli(["status"]))
    .toMatchObject({ status: 1, stdout: expect.stringMatching(complaint) });
  await streams.delete("stranger");
  await expect.poll(() => lastPosition(streams, `${orrery.namespace}-main`)).toBe(position);
  expect((await orrery.cli(["status"])).status).toBe(0);
});

test("EVT-8 events are cut to a small max_payload, and a new leader goes on within one", async () => {
  const { store, replica } = await StoreFixture.start({ natsUrl: await startNats(`${JETSTREAM}\nmax_payload: 64KB`) });
  const tags = Array.from({ length: 12_000 }, (_, index) => String(index).padEnd(100, "."));
  await store.commit([resource("r"), item("a", rootOf("r"), set(LABEL, "one part".repeat(20_000)))]);
  await store.commit([update("a", prepend(TAGS, tags))]);
  await store.commit([update("a", set(LABEL, "stored in slices".repeat(80_000)))]);
  await expectWholeStream(store);

  // The same stream, as a leader would leave it that died within the last event.
  await replica.stop();
  const { nats, streams } = await administer(store.servers.natsUrl);
  const name = `${store.servers.namespace}-main`;
  const { config, state } = await streams.info(name);
  const sequence = Array.from({ length: state.last_seq - 11 }, (_, index) => index + 1);
  const kept = await Promise.all(sequence.map((seq) => streams.getMessage(name, { seq })));
  await streams.delete(name);
  const { created } = await streams.add(config);
  for (const { subject, data } of kept) await nats.jetstream().publish(subject, data);
  await store.startReplica();
  await expectWholeStream(store);
  expect(await streams.info(name)).toMatchObject({ created, state: { last_seq: state.last_seq } });
});

test("EVT-8 a gRPC subscriber gets the log's own parts, whatever the max_payload", async () => {
  const orrery = await startOrrery({ natsUrl: await startNats(`${JETSTREAM}\nmax_payload: 2KB`) });
  onTestFinished(() => orrery.stop());
  const session = await connectClient(orrery.url);
  onTestFinished(() => session.close());
  const raw = new RawClient(orrery.url);
  onTestFinished(() => raw.client.close());
  const responses = raw.stream(repositoryMethods.subscribe, pb.SubscribeRequest.fromPartial({ until: 2 }));
  const tx = await session.openTransaction();
  await tx.createResource("/r");
  const bodies: unknown[] = [];
  let committed: Promise<unknown> | undefined;
  for await (const { events } of responses) {
    committed ??= tx.commit({ comment: "x".repeat(60_000) });
    bodies.push(...events.map((bytes) => pb.Event.decode(bytes).body?.$case));
  }
  await committed;
  expect(bodies).toEqual(["commit"]);
});

test("EVT-11 a readable event is shortened to fit the smallest max_payload", async () => {
  const natsUrl = await startNats(`${JETSTREAM}\nmax_payload: 2KB`);
  const orrery = await startOrrery({ natsUrl });
  onTestFinished(() => orrery.stop());
  const session = await connectClient(orrery.url);
  onTestFinished(() => session.close());
  await session.readableEvents.setEnabled(true);
  const tx = await session.openTransaction();
  await tx.createResource("/r");
  await tx.commit({ comment: "x".repeat(3000) });
  await expect
    .poll(() => readReadable({ natsUrl, namespace: orrery.namespace }))
    .toMatchObject([{ data: { truncated: true, created: 1, comment: `${"x".repeat(40)}…` } }]);
});

test("EVT-9 two namespaces whose stream names collide both keep their events, and neither touches the other's", async () => {
  const { store: first } = await StoreFixture.start();
  const { namespace, natsUrl } = first.servers;
  const { streams } = await administer(natsUrl);
  await first.create("x-main");
  await expect.poll(() => lastPosition(streams, `${namespace}-x-main`)).toBe(1);
  const { created } = await streams.info(`${namespace}-x-main`);

  const { store: second } = await StoreFixture.start({ namespace: `${namespace}-x` });
  await expect.poll(() => lastPosition(streams, `${namespace}-x~main`)).toBe(2);
  await second.bus.deleteEventStream("main");
  await second.commit([resource("r")]);
  await expect.poll(() => lastPosition(streams, `${namespace}-x~main`)).toBe(3);
  expect(await streams.info(`${namespace}-x-main`)).toMatchObject({ created, state: { messages: 1 } });
});

test("EVT-6 OPS-5 the leader recovers from any state of its stream, and says so until it has", async () => {
  const harms: ((streams: StreamAPI, name: string) => Promise<unknown>)[] = [
    (streams, name) => streams.update(name, { sealed: true }),
    (streams, name) => streams.update(name, { max_msg_size: 10 }),
    (streams, name) => streams.update(name, { subjects: [`${name}.elsewhere`] }),
    (streams, name) => streams.deleteMessage(name, 2),
    (streams, name) => streams.purge(name),
  ];
  const stages = await Promise.all(
    harms.map(async (harm) => {
      const lines: string[] = [];
      const logger = createLogger("revision-store", "info", { write: (line) => lines.push(line) });
      const { store, replica } = await StoreFixture.start({ logger });
      const { streams } = await administer(store.servers.natsUrl);
      const name = `${store.servers.namespace}-main`;
      await expect.poll(() => lastPosition(streams, name)).toBe(2);
      await replica.stop();
      await harm(streams, name);
      const successor = await store.startReplica();
      await store.commit([resource("r")]);
      return { store, successor, lines };
    }),
  );
  const [, refusing] = stages;
  await expect.poll(() => refusing.successor.diagnose()).toMatch(/not reaching NATS.*message size exceeds maximum/);
  const recovered = (): boolean => refusing.lines.join().includes("reaching the stream again");
  await expect.poll(recovered).toBe(true);
  expect(refusing.lines.filter((line) => line.includes("not reaching the stream")).length).toBeGreaterThan(1);
  for (const { store, successor } of stages) {
    await expectWholeStream(store);
    await expect.poll(() => successor.diagnose()).toBeUndefined();
  }
});

test("a publisher can be stopped while it opens a stream that ends with a stranger's message", async () => {
  const { store, replica } = await StoreFixture.start();
  const { nats, streams } = await administer(store.servers.natsUrl);
  const name = `${store.servers.namespace}-main`;
  await expect.poll(() => lastPosition(streams, name)).toBe(2);
  await replica.stop();
  const { subject } = await streams.getMessage(name, { seq: 1 });
  await nats.jetstream().publish(subject, Buffer.from("no event"));

  // A whole replica cannot be stopped at this very moment from outside.
  const [lease] = await store.sql<Lease[]>`select * from orrery.repositories`;
  const parts = { sql: store.sql, bus: store.bus, logger: createLogger("revision-store", "error") };
  await new Publisher(parts as Replica, lease).stop();

  // It has left the stream to the next leader, which fills it anew.
  expect((await streams.info(name)).state.messages).toBe(3);
  await store.startReplica();
  await expect.poll(() => lastPosition(streams, name)).toBe(2);
  await expectWholeStream(store);
});
