import { createHash } from "node:crypto";
import { pb } from "@orrery/protocol";
import fc from "fast-check";
import { expect, test } from "vitest";
import { BACKUP_FORMAT, readBackup, writeBackup, type BackupRecord } from "./backup-file.js";

const INFO = { format: BACKUP_FORMAT, repository: "main", incarnation: "one", position: 1, time: 2 };
const INVALID = { name: "OrreryError", code: "INVALID_FILE" };
const SEEDED = { seed: 7, numRuns: 500 };

function events(size: number): BackupRecord {
  const part = { event: Buffer.alloc(size, size), requestDigest: Buffer.of(1), response: Buffer.of(2) };
  return { $case: "events", value: { parts: [part] } };
}

async function all<T>(items: AsyncIterable<T>): Promise<T[]> {
  const result: T[] = [];
  for await (const item of items) result.push(item);
  return result;
}

const write = async (records: BackupRecord[], info = INFO): Promise<Buffer> =>
  Buffer.concat(await all(writeBackup(info, records)));
const read = (...pieces: Uint8Array[]): Promise<BackupRecord[]> => all(readBackup(pieces));

/** A file as docs/backups.md describes it, with any bytes for records. */
function sealed(records: Uint8Array[]): Buffer {
  const frame = (channel: number, payload: Uint8Array): Buffer =>
    Buffer.concat([Buffer.of(0, channel, payload.length >> 8, payload.length & 0xff), payload]);
  return records.reduce<Buffer>(
    (file, record) => {
      const unsealed = Buffer.concat([file, frame(1, record)]);
      return Buffer.concat([unsealed, frame(2, createHash("sha256").update(unsealed).digest())]);
    },
    frame(0, Buffer.from("Orrery backup\n")),
  );
}

test("BUF-3 records of any size come back, however the bytes are cut", async () => {
  const records = [1, 65_520, 65_535, 200_000].map(events);
  const file = await write(records);
  await fc.assert(
    fc.asyncProperty(fc.array(fc.nat(file.length)), async (cuts) => {
      const ends = [...cuts.sort((a, b) => a - b), file.length];
      const [info, ...rest] = await read(...ends.map((end, index) => file.subarray(ends[index - 1] ?? 0, end)));
      expect(info?.value).toEqual(INFO);
      expect((await write(rest)).equals(file)).toBe(true);
    }),
    { ...SEEDED, numRuns: 20 },
  );
});

test("format 1 stays as it is", async () => {
  const info = Buffer.from("0a11080112046d61696e1a036f6e6520012802", "hex");
  expect(await write([], { ...INFO, format: 1 })).toEqual(sealed([info, Buffer.from("2a00", "hex")]));
});

test("a newer format is refused by its number", async () => {
  await expect(read(await write([], { ...INFO, format: BACKUP_FORMAT + 1 }))).rejects.toThrow(/Run a newer Orrery/);
});

test("every cut, and a change of any one byte, is refused", async () => {
  const file = await write([events(5), events(9)]);
  for (let at = 0; at < file.length; at++) {
    await expect(read(file.subarray(0, at))).rejects.toMatchObject(INVALID);
    await expect(read(file.map((byte, index) => (index === at ? byte ^ 1 : byte)))).rejects.toMatchObject(INVALID);
  }
});

test("a file with a stretch left out, repeated or replaced is refused", async () => {
  const file = await write([events(5), events(9)]);
  const place = fc.nat(file.length);
  await fc.assert(
    fc.asyncProperty(place, place, fc.uint8Array(), async (end, start, between) => {
      const mangled = Buffer.concat([file.subarray(0, end), between, file.subarray(start)]);
      fc.pre(!mangled.equals(file));
      await expect(read(mangled)).rejects.toMatchObject(INVALID);
    }),
    SEEDED,
  );
});

test("rubbish under right seals is refused", async () => {
  const info = pb.BackupRecord.encode({ body: { $case: "info", value: INFO } }).finish();
  await fc.assert(
    fc.asyncProperty(fc.array(fc.uint8Array({ max: 60 })), async (records) => {
      await expect(read(sealed([info, ...records]))).rejects.toMatchObject(INVALID);
    }),
    SEEDED,
  );
});
