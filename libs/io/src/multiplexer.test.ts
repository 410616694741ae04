import { randomBytes } from "node:crypto";
import { OrreryError } from "@orrery/protocol";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { BufferProvider, Multiplexer, type Channel, type MultiplexerOptions } from "./index.js";

/** Two multiplexers back to back. `passes` decides which of the left one's batches arrive. */
function link(options: Partial<MultiplexerOptions> = {}, passes: (bytes: Uint8Array) => boolean = () => true) {
  const common = { provider: new BufferProvider({ capacity: 1000 }), window: 8000, batchSize: 2008, ...options };
  const left: Multiplexer = new Multiplexer({
    ...common,
    send: (bytes) => {
      if (passes(bytes)) right.receive(bytes);
      return undefined;
    },
  });
  const right: Multiplexer = new Multiplexer({
    ...common,
    send: (bytes) => {
      left.receive(bytes);
      return Promise.resolve();
    },
  });
  onTestFinished(() => {
    left.close();
    right.close();
    expect(common.provider.inUse).toBe(0);
  });
  return { left, right };
}

async function sendAll(channel: Channel, messages: Uint8Array[]): Promise<void> {
  for (const message of messages) await channel.send(message);
  await channel.end();
}

async function collect(channel: Channel): Promise<Uint8Array[]> {
  const messages: Uint8Array[] = [];
  for await (const message of channel) messages.push(message);
  return messages;
}

test("BUF-4 each channel delivers its messages whole and in order, both ways", async () => {
  const transfers = fc.array(fc.array(fc.nat(12_000), { maxLength: 5 }), { maxLength: 4 });
  const hex = (messages: Uint8Array[]): string[] => messages.map((message) => Buffer.from(message).toString("hex"));
  await fc.assert(
    fc.asyncProperty(transfers, fc.integer({ min: 100, max: 5000 }), async (sizes, batchSize) => {
      const { left, right } = link({ batchSize });
      const runs = sizes.map(async (lengths, id) => {
        const sent = lengths.map((length) => randomBytes(length));
        const ends = [left.channel(id), right.channel(id)];
        const [received] = await Promise.all([Promise.all(ends.map(collect)), ...ends.map((e) => sendAll(e, sent))]);
        expect(received.map(hex)).toEqual([hex(sent), hex(sent)]);
      });
      await Promise.all(runs);
    }),
    { numRuns: 30 },
  );
});

test("BUF-4 a large transfer does not starve a small one", async () => {
  let carried = 0;
  const { left, right } = link({ window: 10_000_000 }, (bytes) => {
    carried += bytes.length;
    return carried > 0;
  });
  const large = Promise.all([sendAll(left.channel(1), [randomBytes(1_000_000)]), collect(right.channel(1))]);
  await Promise.all([sendAll(left.channel(2), [randomBytes(10)]), collect(right.channel(2))]);
  expect(carried).toBeLessThan(10_000);
  await large;
});

test("BUF-4 a stalled reader holds up its own sender and nobody else", async () => {
  const { left, right } = link();
  let queued = 0;
  const stalled = (async () => {
    for (; queued < 100; queued++) await left.channel(1).send(randomBytes(1000));
    await left.channel(1).end();
  })();
  await Promise.all([sendAll(left.channel(2), [randomBytes(500_000)]), collect(right.channel(2))]);
  expect(queued).toBeLessThan(20);
  expect(await collect(right.channel(1))).toHaveLength(100);
  await stalled;
});

test.each([1, 2, 3])("BUF-4 losing batch %i of 3 fails the transfer", async (lost) => {
  let batches = 0;
  const { left, right } = link({ heartbeatMs: 50, silentHeartbeats: 1000 }, () => ++batches !== lost);
  await sendAll(left.channel(1), [randomBytes(4500)]);
  await expect(collect(right.channel(1))).rejects.toThrow(/buffer was lost/);
});

test("BUF-4 a silent peer fails the transfer", async () => {
  let alive = true;
  const { left, right } = link({ heartbeatMs: 10 }, () => alive);
  await left.channel(1).send(randomBytes(10));
  const messages = right.channel(1)[Symbol.asyncIterator]();
  await messages.next();
  alive = false;
  await expect(messages.next()).rejects.toMatchObject({ code: "UNAVAILABLE" });
});

test("BUF-4 an idle peer does not", async () => {
  let beats = 0;
  const { left, right } = link({ heartbeatMs: 5 }, () => ++beats > 0);
  const received = collect(right.channel(1));
  await expect.poll(() => beats).toBeGreaterThan(20);
  await left.channel(1).end();
  expect(await received).toEqual([]);
});

test("BUF-4 the sender's error arrives after its messages", async () => {
  const { left, right } = link();
  await left.channel(1).send(Uint8Array.of(1));
  await left.channel(1).end(new OrreryError("CONFLICT", "x".repeat(3000)));
  const messages = right.channel(1)[Symbol.asyncIterator]();
  expect(await messages.next()).toMatchObject({ done: false });
  await expect(messages.next()).rejects.toMatchObject({ code: "CONFLICT", message: "x".repeat(3000) });
});

test("BUF-4 a reader that leaves stops the sender", async () => {
  const { left, right } = link();
  const sending = sendAll(left.channel(1), [randomBytes(1), randomBytes(100_000)]);
  const messages = right.channel(1)[Symbol.asyncIterator]();
  await messages.next();
  await messages.return?.();
  await expect(sending).rejects.toMatchObject({ code: "CANCELLED" });
});
