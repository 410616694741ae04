import { once } from "node:events";
import { connect, createServer, type AddressInfo, type Socket } from "node:net";
import { Readable } from "node:stream";
import fc from "fast-check";
import { expect, test } from "vitest";
import { BufferProvider, BufferReader, BufferWriter, readBuffers, writeBuffer } from "./index.js";

test("BUF-1 a buffer is two bytes of channel, two of length, and the payload", () => {
  const buffer = new BufferProvider().provide(0x0102).put(Uint8Array.of(7)).put(Uint8Array.of(8, 9));
  expect([...buffer.bytes]).toEqual([1, 2, 0, 3, 7, 8, 9]);
  expect(() => new BufferProvider().provide(0x10000)).toThrow(/channel id/);
});

test("BUF-2 the provider sets the capacity and reuses released memory", () => {
  const provider = new BufferProvider({ capacity: 2 });
  const first = provider.provide(1).put(Uint8Array.of(1, 2));
  expect(() => first.put(Uint8Array.of(3))).toThrow(/do not fit/);
  const memory = first.bytes.buffer;
  first.release();
  const second = provider.provide(2);
  expect(second.bytes.buffer).toBe(memory);
  expect([second.channel, second.length, provider.inUse]).toEqual([2, 0, 1]);
  expect(() => new BufferProvider({ capacity: 0x10000 })).toThrow(/capacity/);
});

test("BUF-2 use after release and a second release are errors, also once the memory is in use again", () => {
  const provider = new BufferProvider();
  const buffer = provider.provide(1);
  buffer.release();
  provider.provide(2);
  expect(() => buffer.payload).toThrow(/released/);
  expect(() => buffer.put(Uint8Array.of(1))).toThrow(/released/);
  expect(() => {
    buffer.release();
  }).toThrow(/released/);
});

test("BUF-3 writer and reader cope with any split of the bytes", () => {
  const contents = fc.array(fc.tuple(fc.nat(0xffff), fc.uint8Array({ maxLength: 20 })));
  fc.assert(
    fc.property(contents, fc.infiniteStream(fc.integer({ min: 1, max: 40 })), (written, sizes) => {
      const provider = new BufferProvider({ capacity: 20 });
      const writer = new BufferWriter();
      const reader = new BufferReader(provider);
      const read: [number, Uint8Array][] = [];
      for (const [channel, payload] of written) writer.write(provider.provide(channel).put(payload));
      for (const size of sizes.takeWhile(() => writer.pending > 0)) {
        for (const buffer of reader.read(writer.take(size))) {
          read.push([buffer.channel, Uint8Array.from(buffer.payload)]);
          buffer.release();
        }
      }
      expect(read).toEqual(written);
      expect(provider.inUse).toBe(0);
    }),
  );
});

test("BUF-3 a length beyond the capacity is an error", () => {
  const reader = new BufferReader(new BufferProvider({ capacity: 8 }));
  expect(() => [...reader.read(Uint8Array.of(0, 1, 0, 9))]).toThrow(/beyond the capacity/);
});

test("BUF-3 a stream that ends inside a buffer is an error", async () => {
  const provider = new BufferProvider();
  const buffers = readBuffers(Readable.from([Buffer.of(0, 1, 0, 2, 7)]), provider);
  await expect(buffers.next()).rejects.toThrow(/middle of a buffer/);
  expect(provider.inUse).toBe(0);
});

test("BUF-3 buffers cross a socket", async () => {
  const provider = new BufferProvider();
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const client = connect((server.address() as AddressInfo).port, "127.0.0.1");
  const [socket] = (await once(server, "connection")) as [Socket];
  const channels = Array.from({ length: 100 }, (_, channel) => channel);
  const writing = (async () => {
    for (const id of channels) await writeBuffer(client, provider.provide(id).put(Buffer.alloc(60_000, id)));
    client.end();
  })();
  const read: number[] = [];
  for await (const buffer of readBuffers(socket, provider)) {
    if (buffer.payload.equals(Buffer.alloc(60_000, buffer.channel))) read.push(buffer.channel);
    buffer.release();
  }
  await writing;
  server.close();
  expect(read).toEqual(channels);
  expect(provider.inUse).toBe(0);
});
