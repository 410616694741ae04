import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { connect, createServer, type AddressInfo, type Socket } from "node:net";
import { OrreryError } from "@orrery/protocol";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { freePort, provideServers } from "../../../test/harness/index.js";
import { connectBus, eventSubject, type Bus, type Caller } from "./index.js";

const NOTHING = new Uint8Array();
const UNAVAILABLE = { code: "UNAVAILABLE" };
let natsUrl: string;
let namespace: string;

beforeAll(async () => {
  ({ natsUrl, namespace } = await provideServers());
});

async function open(url = natsUrl): Promise<Bus> {
  const bus = await connectBus({ url, namespace, name: "test" });
  onTestFinished(() => bus.close());
  return bus;
}

/** A caller, and a server that `setUp` has given its handlers. */
async function callerOf(setUp: (server: Bus) => void, serverUrl = natsUrl): Promise<Bus> {
  const server = await open(serverUrl);
  setUp(server);
  await server.flush();
  return open();
}

/** A way to NATS that can be cut or frozen, which to NATS is what a process that dies or is paused looks like. */
async function cable(): Promise<{ url: string; cut: () => void; freeze: () => void }> {
  const url = new URL(natsUrl);
  const { hostname, port } = url;
  const sockets: Socket[] = [];
  const proxy = createServer((near) => {
    const far = connect(Number(port), hostname);
    for (const socket of [near, far]) sockets.push(socket.on("error", () => undefined));
    near.pipe(far).pipe(near);
  }).listen(0, "127.0.0.1");
  await once(proxy, "listening");
  onTestFinished(() => void proxy.close());
  url.host = `127.0.0.1:${(proxy.address() as AddressInfo).port}`;
  const cut = (): void => {
    for (const socket of sockets.splice(0)) socket.destroy();
  };
  const freeze = (): void => {
    for (const socket of sockets) socket.unpipe();
  };
  onTestFinished(cut);
  return { url: url.href, cut, freeze };
}

function gate(): { opened: Promise<Uint8Array>; open: (answer: Uint8Array) => void } {
  let open: (answer: Uint8Array) => void = () => undefined;
  const opened = new Promise<Uint8Array>((resolve) => {
    open = resolve;
  });
  return { opened, open };
}

/** A handler that works until its call is given up. */
function endless(): { signals: AbortSignal[]; handler: (_: Uint8Array, caller: Caller) => Promise<Uint8Array> } {
  const signals: AbortSignal[] = [];
  return {
    signals,
    handler: async (_, { signal }) => {
      signals.push(signal);
      await once(signal, "abort");
      return NOTHING;
    },
  };
}

async function* each(messages: Iterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  for (const message of messages) yield await Promise.resolve(message);
}

async function lengthsOf(messages: AsyncIterable<Uint8Array>): Promise<number[]> {
  const lengths: number[] = [];
  for await (const message of messages) lengths.push(message.length);
  return lengths;
}

test.each([0, 100, 1024 * 1024 - 512, 1024 * 1024, 20_000_000])("BUF-4 %i bytes go there and back", async (size) => {
  const caller = await callerOf((server) => server.serve("echo", (payload) => Promise.resolve(payload)));
  const payload = randomBytes(size);
  expect(payload.equals(await caller.request("echo", payload))).toBe(true);
});

test("a handler's error arrives whole, even one larger than a message", async () => {
  const problems = Array.from({ length: 500 }, (_, index) => ({ message: "x".repeat(4000), object: `o${index}` }));
  const caller = await callerOf((server) => {
    server.serve("refuse", () => Promise.reject(new OrreryError("CONFLICT", "Too late.", { problems })));
    server.serve("break", () => Promise.reject(new TypeError("Oops.")));
  });
  await expect(caller.request("refuse", NOTHING)).rejects.toMatchObject({ code: "CONFLICT", problems });
  await expect(caller.request("break", NOTHING)).rejects.toMatchObject({ code: "INTERNAL", message: "Oops." });
});

test("a subject that nobody serves is unavailable", async () => {
  const bus = await open();
  bus.serve("stopped", () => Promise.resolve(NOTHING)).stop();
  await expect(bus.request("stopped", NOTHING)).rejects.toThrow(/is not running/);
  await expect(bus.request("stopped", randomBytes(2_000_000))).rejects.toMatchObject(UNAVAILABLE);
  await expect(lengthsOf(bus.requestStream("stopped", NOTHING))).rejects.toMatchObject(UNAVAILABLE);
});

test("a timeout and a cancellation both reach the handler", async () => {
  const { signals, handler } = endless();
  const caller = await callerOf((server) => server.serve("endless", handler));
  await expect(caller.request("endless", NOTHING, { timeoutMs: 50 })).rejects.toMatchObject(UNAVAILABLE);
  const signal = AbortSignal.timeout(400);
  await expect(caller.request("endless", NOTHING, { signal })).rejects.toMatchObject({ code: "CANCELLED" });
  await expect.poll(() => signals.map(({ aborted }) => aborted)).toEqual([true, true]);
});

test("a call lives as long as its handler, and fails when that freezes, before or after its first sign of life", async () => {
  const { url, freeze } = await cable();
  const { signals, handler } = endless();
  const work = gate();
  await callerOf((server) => server.serve("frozen", handler), url);
  const caller = await callerOf((server) => server.serve("slow", () => work.opened));
  const slow = caller.request("slow", NOTHING);
  const large = caller.request("slow", randomBytes(2_000_000));
  const started = caller.request("frozen", NOTHING);
  await expect.poll(() => signals).toHaveLength(1);
  await expect(caller.request("frozen", NOTHING, { timeoutMs: 500 })).rejects.toThrow(/in 500 ms/);
  freeze();
  await Promise.all([
    expect(started).rejects.toMatchObject(UNAVAILABLE),
    expect(caller.request("frozen", NOTHING)).rejects.toThrow(/no sign of life/),
  ]);
  work.open(Uint8Array.of(1));
  expect([...(await slow), ...(await large)]).toEqual([1, 1]);
});

test("a frozen leader's successor gets every request, and frees the calls that wait for the old one", async () => {
  const { url, freeze } = await cable();
  const caller = await callerOf((server) => server.serve("lead", endless().handler, { sole: true }), url);
  freeze();
  const stuck = expect(caller.request("lead", NOTHING)).rejects.toThrow(/has a new leader/);
  await caller.flush();
  await callerOf((server) => server.serve("lead", () => Promise.resolve(Uint8Array.of(2)), { sole: true }));
  await stuck;
  for (let round = 0; round < 20; round++) expect([...(await caller.request("lead", NOTHING))]).toEqual([2]);
});

test("draining lets the calls in progress finish", async () => {
  const work = gate();
  const server = await open();
  const subscription = server.serve("last", () => work.opened);
  await server.flush();
  const caller = await open();
  const answer = caller.request("last", NOTHING);
  await caller.flush();
  subscription.stop();
  const closed = server.drain(60_000).then(() => server.close());
  await caller.flush();
  work.open(Uint8Array.of(1));
  expect([...(await answer)]).toEqual([1]);
  await closed;
});

test.each([[[]], [[5]], [[0, 3_000_000, 1]], [Array<number>(5000).fill(10)]])(
  "BUF-4 a stream keeps its messages apart and in order (%#)",
  async (lengths: number[]) => {
    const messages = lengths.map((length) => new Uint8Array(length));
    const caller = await callerOf((server) => server.serveStream("list", () => each(messages)));
    expect(await lengthsOf(caller.requestStream("list", NOTHING))).toEqual(lengths);
  },
);

test("BUF-4 a stream's handler stays close to its reader, and stops when that leaves", async () => {
  let produced = 0;
  let stopped = false;
  function* forEver(): Generator<Uint8Array> {
    try {
      for (; ; produced++) yield new Uint8Array(100_000);
    } finally {
      stopped = true;
    }
  }
  const caller = await callerOf((server) => {
    server.serveStream("flood", () => each(forEver()));
    server.serve("ping", () => Promise.resolve(NOTHING));
  });
  const messages = caller.requestStream("flood", NOTHING)[Symbol.asyncIterator]();
  await messages.next();
  for (let round = 0; round < 50; round++) await caller.request("ping", NOTHING);
  expect(produced).toBeLessThan(30);
  await messages.return?.();
  await expect.poll(() => stopped).toBe(true);
});

test("BUF-4 a handler that dies fails the transfer at the next heartbeat, and serves again once it is back", async () => {
  const { url, cut } = await cable();
  const caller = await callerOf((server) => {
    server.serve("ping", () => Promise.resolve(NOTHING));
    server.serveStream("dying", async function* (payload, { signal }) {
      yield payload;
      await once(signal, "abort");
    });
  }, url);
  const messages = caller.requestStream("dying", NOTHING)[Symbol.asyncIterator]();
  await messages.next();
  cut();
  // A handler that was only silent would give another message, and later.
  await expect(messages.next()).rejects.toMatchObject({
    ...UNAVAILABLE,
    message: expect.stringContaining("gone away"),
  });
  await expect.poll(() => caller.request("ping", NOTHING)).toHaveLength(0);
});

test("a lost connection fails the requests in flight, and their handlers hear of it", async () => {
  const { url, cut } = await cable();
  const { signals, handler } = endless();
  await callerOf((server) => server.serve("endless", handler));
  const answer = (await open(url)).request("endless", NOTHING);
  await expect.poll(() => signals).toHaveLength(1);
  cut();
  await expect(answer).rejects.toThrow(/connection to NATS is lost/);
  await expect.poll(() => signals[0]?.aborted).toBe(true);
});

test("closing a bus fails the calls that it serves", async () => {
  const { signals, handler } = endless();
  const server = await open();
  server.serve("endless", handler);
  await server.flush();
  const failed = expect((await open()).request("endless", NOTHING)).rejects.toThrow(/has gone away/);
  await expect.poll(() => signals).toHaveLength(1);
  await server.close();
  await failed;
});

test("a subscriber hears what is published until it stops", async () => {
  const bus = await open();
  const heard: number[] = [];
  const subscription = bus.subscribe("news", (payload) => heard.push(...payload));
  bus.publish("news", Uint8Array.of(1));
  await bus.flush();
  bus.publish("news", Uint8Array.of(2));
  subscription.stop();
  await bus.flush();
  expect(heard).toEqual([1]);
});

test("a malformed URL or namespace is refused", async () => {
  await expect(connectBus({ url: "nonsense", namespace, name: "test" })).rejects.toThrow(/URL is malformed/);
  await expect(connectBus({ url: natsUrl, namespace: "a.b", name: "test" })).rejects.toThrow(/no namespace/);
});

test("of several URLs, one that answers is enough", async () => {
  const { url } = await cable();
  const dead = new URL(url);
  dead.port = String(await freePort());
  await expect((await open(`${dead.href},${url}`)).flush()).resolves.toBeUndefined();
});

test("an event stream keeps the order of its parts, and knows its last message", async () => {
  const bus = await open();
  const heard: (number | undefined)[] = [];
  bus.subscribe(eventSubject("ordered"), (part) => heard.push(part[0]));
  const stream = await bus.openEventStream("ordered", "one");
  expect(stream.last).toBeUndefined();
  const parts = Array.from({ length: 40 }, (_, index) => new Uint8Array(500_000).fill(index));
  await stream.append(parts);
  await stream.append([Uint8Array.of(40)]);
  await expect.poll(() => heard).toEqual([...Array(41).keys()]);
  expect(await stream.intact()).toBe(true);
  expect((await bus.openEventStream("ordered", "one")).last?.[0]).toBe(40);
  await bus.deleteEventStream("ordered");
});

test("an event stream refuses a writer that another has overtaken", async () => {
  const bus = await open();
  const overtaken = await bus.openEventStream("fenced", "one");
  await (await bus.openEventStream("fenced", "one")).append([Uint8Array.of(1)]);
  expect(await overtaken.intact()).toBe(false);
  await expect(overtaken.append([Uint8Array.of(2), Uint8Array.of(3)])).rejects.toMatchObject(UNAVAILABLE);
  expect((await bus.openEventStream("fenced", "one")).last?.[0]).toBe(1);
  await bus.deleteEventStream("fenced");
});

test("an event stream starts anew for another incarnation, and is not intact once deleted", async () => {
  const bus = await open();
  await (await bus.openEventStream("reborn", "one")).append([Uint8Array.of(1)]);
  const stream = await bus.openEventStream("reborn", "two");
  expect(stream.last).toBeUndefined();
  await bus.deleteEventStream("reborn");
  await bus.deleteEventStream("reborn");
  expect(await stream.intact()).toBe(false);
});

test("an append to a deleted stream fails as soon as the loss is seen, though its subject has a listener", async () => {
  const bus = await open();
  bus.subscribe(eventSubject("lost"), () => undefined);
  const stream = await bus.openEventStream("lost", "one");
  await bus.deleteEventStream("lost");
  const failed = expect(stream.append([Uint8Array.of(1)])).rejects.toThrow(/stream not found/);
  expect(await stream.intact()).toBe(false);
  await failed;
});
