/** Commands that are interrupted, or lose a replica, while they write a file. */
import { spawn, type ChildProcess } from "node:child_process";
import { randomBytes, randomUUID } from "node:crypto";
import { once } from "node:events";
import { readdirSync, readFileSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { connect as connectTcp, createServer, type AddressInfo } from "node:net";
import { join } from "node:path";
import { Transform } from "node:stream";
import { connect, connectOperator } from "@orrery/client";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { cliPath, freePort, startCluster, temporaryFolder, type Cluster } from "../harness/index.js";

const MB = 1024 * 1024;
/** More than the buffers between the store and a client hold. */
const CONTENT_BYTES = 48 * MB;

let cluster: Cluster;
beforeAll(async () => {
  cluster = await startCluster();
  await using session = await connect(cluster.url);
  const tx = await session.openTransaction();
  (await tx.createBinaryFile("/large")).content = randomBytes(CONTENT_BYTES);
  await tx.commit();
});
afterAll(() => cluster.stop());

/** A way to the repository that lets the first 2 MB of answers through, and the rest only after `open`. */
async function gate(): Promise<{ url: string; open(): void }> {
  let open = (): void => {};
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  let passed = 0;
  const server = createServer((near) => {
    const far = connectTcp(Number(new URL(cluster.url).port), "127.0.0.1");
    const held = new Transform({
      transform(chunk, _, done) {
        passed += chunk.length;
        if (passed < 2 * MB) done(null, chunk);
        else void opened.then(() => done(null, chunk));
      },
    });
    near.pipe(far).pipe(held).pipe(near);
    for (const socket of [near, far]) {
      socket.on("error", () => {}).on("close", () => [near, far].forEach((each) => each.destroy()));
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return { url: `orrery://127.0.0.1:${(server.address() as AddressInfo).port}/main`, open };
}

/** Starts Node.js with these arguments, and waits until it is in the middle of a draft in the folder. */
async function startWriting(url: string, folder: string, args: string[]): Promise<ChildProcess> {
  const env = { ORRERY_URL: url, ORRERY_OPERATOR_TOKEN: cluster.operatorToken };
  const child = spawn(process.execPath, args, { env, stdio: ["ignore", "ignore", "inherit"] });
  onTestFinished(() => void child.kill("SIGKILL"));
  const isDraft = (name: string): boolean => name.startsWith(".orrery-") && statSync(join(folder, name)).size > 0;
  await expect.poll(() => readdirSync(folder).some(isDraft)).toBe(true);
  return child;
}

test.each([
  ["backup", "SIGINT"],
  ["backup", "SIGHUP"],
  ["export", "SIGTERM"],
] as const)("%s ends at once on %s, and leaves the old file and no other", async (command, signal) => {
  const folder = temporaryFolder();
  const file = join(folder, "large");
  writeFileSync(file, "old");
  const args = command === "backup" ? [file] : ["/large", "--out", folder];
  const child = await startWriting((await gate()).url, folder, [cliPath, command, ...args]);
  child.kill(signal);
  expect(await once(child, "exit")).toEqual([null, signal]);
  expect(readdirSync(folder)).toEqual(["large"]);
  expect(readFileSync(file, "utf8")).toBe("old");
});

test("a program that handles the signal itself decides when it ends, and leaves no draft either", async () => {
  const folder = temporaryFolder();
  const program = `
    import { connect } from "orrery";
    process.once("SIGINT", () => setImmediate(() => process.exit(7)));
    const view = await (await connect()).openView();
    await (await view.getBinaryFile("/large")).content.saveTo(${JSON.stringify(join(folder, "large"))});`;
  const child = await startWriting((await gate()).url, folder, ["--input-type=module", "--eval", program]);
  child.kill("SIGINT");
  expect(await once(child, "exit")).toEqual([7, null]);
  expect(readdirSync(folder)).toEqual([]);
});

test("a backup removes the drafts that killed runs left long ago, and nothing else", async () => {
  const folder = temporaryFolder();
  const [abandoned, inUse] = [1, 2].map(() => `.orrery-${randomUUID()}`);
  for (const name of [abandoned, inUse, ".orrery-notes"]) writeFileSync(join(folder, name), "part");
  for (const name of [abandoned, ".orrery-notes"]) utimesSync(join(folder, name), 1, 1);
  const url = await cluster.createRepository();
  expect(await cluster.cli(["backup", join(folder, "backup")], { url })).toMatchObject({ status: 0 });
  expect(readdirSync(folder).sort()).toEqual([inUse, ".orrery-notes", "backup"]);
});

test.each(["session", "revision-store"] as const)("a backup outlasts the loss of its %s replica", async (service) => {
  const folder = temporaryFolder();
  const file = join(folder, "backup");
  const { url, open } = await gate();
  const child = await startWriting(url, folder, [cliPath, "backup", file]);
  const exited = once(child, "exit");
  const [replica] = cluster.replicas(service);
  await replica.kill();
  open();
  await replica.start();
  expect(await exited).toEqual([0, null]);
  expect(readdirSync(folder)).toEqual(["backup"]);
  expect(statSync(file).size).toBeGreaterThan(CONTENT_BYTES);
  expect(await cluster.cli(["restore", file], { url: `${cluster.url}-${service}` })).toMatchObject({ status: 0 });
});

test("a backup does not wait for a server that was never there", async () => {
  const url = `orrery://127.0.0.1:${await freePort()}/main`;
  const operator = connectOperator(url, cluster.operatorToken);
  onTestFinished(() => operator.close());
  // Had it waited, the signal would have cancelled it.
  const backup = operator.backup("main", join(temporaryFolder(), "backup"), { signal: AbortSignal.timeout(20_000) });
  await expect(backup).rejects.toMatchObject({ code: "UNAVAILABLE" });
});
