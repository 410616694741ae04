import { gzipSync } from "node:zlib";
import { OrreryError } from "@orrery/protocol";
import fc from "fast-check";
import { expect, test } from "vitest";
import { FrameKind } from "./frame.js";
import { BufferProvider, GunzipInputStream, InputStream, Multiplexer, readBuffers } from "./index.js";

const SEEDED = { seed: 7, numRuns: 1000 };
/** Small bytes make lengths that fit, and so get further than the first header. */
const pieces = fc.array(fc.oneof(fc.uint8Array(), fc.uint8Array({ max: 3 })));

async function failureOf(items: AsyncIterable<unknown>): Promise<unknown> {
  try {
    const iterator = items[Symbol.asyncIterator]();
    while (!(await iterator.next()).done);
    return undefined;
  } catch (thrown) {
    expect(thrown).toBeInstanceOf(OrreryError);
    return (thrown as OrreryError).code;
  }
}

async function* arriving(all: readonly Uint8Array[]): AsyncGenerator<Uint8Array> {
  for (const piece of all) yield await Promise.resolve(piece);
}

test("any bytes are buffers or a typed error, and no buffer is left in use", async () => {
  const provider = new BufferProvider({ capacity: 600 });
  const released = async function* (all: Uint8Array[]): AsyncGenerator<void> {
    for await (const buffer of readBuffers(arriving(all), provider)) yield buffer.release();
  };
  await fc.assert(
    fc.asyncProperty(pieces, async (all) => {
      expect([undefined, "UNAVAILABLE", "LIMIT_EXCEEDED"]).toContain(await failureOf(released(all)));
      expect(provider.inUse).toBe(0);
    }),
    SEEDED,
  );
});

test("any frames are messages or a typed error, for the channel and for its link", async () => {
  const provider = new BufferProvider({ capacity: 600 });
  const frames = fc.array(fc.tuple(fc.nat(FrameKind.heartbeat + 1), fc.uint8Array()));
  await fc.assert(
    fc.asyncProperty(frames, pieces, async (all, noise) => {
      let reason: OrreryError | undefined;
      const link = new Multiplexer({
        provider,
        window: 500,
        send: () => undefined,
        onClose: (why) => {
          reason = why;
        },
      });
      const failure = failureOf(link.channel(0));
      all.forEach(([kind, body], number) =>
        link.receive(Uint8Array.of(0, 0, 0, body.length + 5, kind, 0, 0, 0, number, ...body)),
      );
      for (const piece of noise) link.receive(piece);
      link.close();
      await failure;
      expect(["CLOSED", "UNAVAILABLE", "LIMIT_EXCEEDED"]).toContain(reason?.code);
      expect(provider.inUse).toBe(0);
    }),
    SEEDED,
  );
});

test("damaged gzip is data or a typed error", async () => {
  const packed = gzipSync("A model, and the same model. ".repeat(20));
  const places = fc.nat(packed.length - 1);
  await fc.assert(
    fc.asyncProperty(places, fc.nat(255), places, async (place, byte, cut) => {
      const bytes = new Uint8Array(packed).with(place, byte).subarray(0, packed.length - cut);
      expect([undefined, "INVALID_FILE"]).toContain(await failureOf(new GunzipInputStream(InputStream.from(bytes))));
    }),
    { ...SEEDED, numRuns: 200 },
  );
});
