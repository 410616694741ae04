/** npm run bench:large-object -- [MEGABYTES]: a binary file goes in and comes out, while every process is watched. */
import assert from "node:assert/strict";
import { createHash, randomBytes } from "node:crypto";
import { createReadStream } from "node:fs";
import { mkdtemp, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { connect, LargeObject } from "orrery";
import { Product } from "./product.js";
import { secondsSince } from "./workload.js";

const MEGABYTE = 1024 * 1024;
const MAX_GROWTH_MEGABYTES = 200;
const SAMPLE_MS = 200;

interface Usage {
  readonly name: string;
  readonly megabytes: number;
}

/**
 * The resident memory of this process and of all below it, by process id. PostgreSQL's buffer cache, of a fixed size,
 * is mapped into each of its processes, so shared memory is left out.
 */
async function sample(): Promise<Map<number, Usage>> {
  const pids = (await readdir("/proc")).map(Number).filter(Number.isInteger);
  // A process may end before it is read.
  const statuses = await Promise.all(pids.map((pid) => readFile(`/proc/${pid}/status`, "utf8").catch(() => "")));
  const field = (status: string, name: string): string =>
    new RegExp(`^${name}:\\s*(\\S+)`, "m").exec(status)?.[1] ?? "0";
  const usageOf = (status: string, name: string): Usage => ({
    name,
    megabytes: (Number(field(status, "VmRSS")) - Number(field(status, "RssShmem"))) / 1024,
  });
  const own = statuses[pids.indexOf(process.pid)] as string;
  const family = new Map([[process.pid, usageOf(own, "client")]]);
  for (const parent of family.keys()) {
    for (const status of statuses.filter((text) => Number(field(text, "PPid")) === parent)) {
      family.set(Number(field(status, "Pid")), usageOf(status, field(status, "Name")));
    }
  }
  return family;
}

/** The largest growth of any process of each name. One that starts meanwhile grows from nothing. */
async function growthDuring(work: () => Promise<void>): Promise<Map<string, number>> {
  const before = await sample();
  const growth = new Map<string, number>();
  const ended = new AbortController();
  const watch = async (): Promise<void> => {
    for (; !ended.signal.aborted; await sleep(SAMPLE_MS)) {
      for (const [pid, { name, megabytes }] of await sample()) {
        growth.set(name, Math.max(growth.get(name) ?? 0, megabytes - (before.get(pid)?.megabytes ?? 0)));
      }
    }
  };
  await Promise.all([watch(), work().finally(() => ended.abort())]);
  return growth;
}

async function digestOf(path: string): Promise<string> {
  const hash = createHash("sha256");
  for await (const bytes of createReadStream(path)) hash.update(bytes as Buffer);
  return hash.digest("hex");
}

function* noise(megabytes: number): Generator<Uint8Array> {
  for (let done = 0; done < megabytes * 16; done++) yield randomBytes(MEGABYTE / 16);
}

async function timed(name: string, work: () => Promise<unknown>): Promise<void> {
  const start = performance.now();
  await work();
  console.log(`${name.padEnd(16)} ${secondsSince(start).toFixed(1)} s`);
}

const megabytes = Number(process.argv[2] ?? 1024);
assert(Number.isInteger(megabytes) && megabytes > 0, "Give the size as a whole number of megabytes.");
const folder = await mkdtemp(join(tmpdir(), "orrery-large-"));
try {
  const [original, copy] = [join(folder, "original"), join(folder, "copy")];
  await using product = await Product.start();
  await using session = await connect(await product.createRepository());
  const transaction = await session.openTransaction();
  // Making the file counts too, lest it leave the client larger before the first sample.
  const growth = await growthDuring(async () => {
    await writeFile(original, noise(megabytes));
    await timed("in", async () => {
      (await transaction.createBinaryFile("/large")).content = await LargeObject.fromFile(original);
      await transaction.commit();
    });
    await timed("out", async () => (await (await session.openView()).getBinaryFile("/large")).content.saveTo(copy));
  });
  assert.equal(await digestOf(copy), await digestOf(original));
  for (const [name, grown] of growth) console.log(`${name.padEnd(16)} grew by ${grown.toFixed(0)} MB`);
  assert(
    Math.max(...growth.values()) <= MAX_GROWTH_MEGABYTES,
    `A process grew by more than ${MAX_GROWTH_MEGABYTES} MB.`,
  );
} finally {
  await rm(folder, { recursive: true });
}
