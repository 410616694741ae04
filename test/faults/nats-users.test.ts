import { connectBus, eventSubject, type Bus } from "@orrery/bus";
import { AckPolicy, connect, type NatsConnection } from "nats";
import { expect, onTestFinished, test } from "vitest";
import { startEmbeddedNats } from "../../libs/cli/src/embedded/nats.js";
import { temporaryFolder } from "../harness/index.js";

async function start(): Promise<{ bus: Bus; subscriber: NatsConnection }> {
  const nats = await startEmbeddedNats(temporaryFolder());
  onTestFinished(() => nats.stop());
  const bus = await connectBus({ url: nats.url, namespace: "orrery", name: "test" });
  onTestFinished(() => bus.close());
  const { host, username, password } = new URL(nats.subscriberUrl);
  const subscriber = await connect({ servers: host, user: username, pass: password });
  onTestFinished(() => subscriber.close());
  return { bus, subscriber };
}

test("EVT-6 the subscriber's user reads events, live and with a durable consumer", async () => {
  const { bus, subscriber } = await start();
  const live = subscriber.subscribe("orrery.events.main", { max: 1 });
  await subscriber.flush();
  await (await bus.openEventStream("main", "one")).append([Uint8Array.of(1), Uint8Array.of(2)]);
  for await (const { data } of live) expect([...data]).toEqual([1]);

  const { consumers } = await subscriber.jetstreamManager();
  await consumers.add("orrery-main", { durable_name: "audit", ack_policy: AckPolicy.Explicit });
  const consumer = await subscriber.jetstream().consumers.get("orrery-main", "audit");
  const read: number[] = [];
  for await (const message of await consumer.fetch({ max_messages: 2 })) {
    read.push(...message.data);
    message.ack();
  }
  expect(read).toEqual([1, 2]);
  await expect.poll(async () => (await consumer.info()).ack_floor.stream_seq).toBe(2);
});

test("the subscriber's user cannot call a service, overhear one, publish an event or change the stream", async () => {
  const { bus, subscriber } = await start();
  const heard: string[] = [];
  subscriber.subscribe(">", { callback: (_, { subject }) => heard.push(subject) });
  let calls = 0;
  bus.serve("store.echo", (payload) => Promise.resolve(payload).finally(() => calls++));
  const stream = await bus.openEventStream("main", "one");
  await stream.append([Uint8Array.of(1)]);

  const manager = await subscriber.jetstreamManager();
  await expect(subscriber.request("orrery.store.echo")).rejects.toThrow(/Permissions Violation/);
  await expect(subscriber.request(`orrery.${eventSubject("main")}`)).rejects.toThrow(/Permissions Violation/);
  await expect(manager.streams.purge("orrery-main")).rejects.toThrow(/Permissions Violation/);
  await expect(manager.streams.delete("orrery-main")).rejects.toThrow(/Permissions Violation/);
  await bus.request("store.echo", Uint8Array.of(7));
  await subscriber.flush();

  expect(calls).toBe(1);
  expect(await stream.intact()).toBe(true);
  expect(heard.filter((subject) => /^orrery\.(store|inbox)/.test(subject))).toEqual([]);
});
