import { once } from "node:events";
import { readFileSync, statSync } from "node:fs";
import { connect as connectTcp, createServer, type AddressInfo } from "node:net";
import { join } from "node:path";
import { connect, type ModelObject, type View } from "@orrery/client";
import postgres from "postgres";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { runningPid } from "../../libs/cli/src/disk/pid-file.js";
import { cliPath, provideServers, run, startUntilReady, temporaryFolder, unless } from "../harness/index.js";
import type { Outcome, ServerProcess } from "../harness/index.js";

const SERVERS = ["postgres", "nats"];

const orrery = (...args: string[]): Promise<Outcome> => run(process.execPath, [cliPath, ...args]);
const up = (data: string, port = "0", ...args: string[]): Promise<ServerProcess> =>
  startUntilReady(process.execPath, [cliPath, "up", "--data", data, "--port", port, "--example", ...args]);
const serverPids = (data: string): number[] => SERVERS.flatMap((name) => runningPid(join(data, `${name}.pid`)) ?? []);

async function libraryOf(view: View): Promise<ModelObject> {
  return (await view.getResource("/demo/city.library")).contents[0];
}

test("Ctrl-C stops everything, and the next start has the data and does not load the example again", async () => {
  const data = temporaryFolder();
  const first = await up(data);
  await expect.poll(first.output).toContain("orrery watch");
  expect(first.output()).toMatch(/^ready .*\nexplorer http:\/\/127\.0\.0\.1:[1-9]\d*\/$/m);
  expect(await orrery("mv", "/demo", "/kept", "--url", first.address)).toMatchObject({ status: 0 });
  const pids = serverPids(data);
  expect(pids).toHaveLength(2);
  expect(await first.kill("SIGINT")).toBe(0);
  for (const pid of pids) expect(() => process.kill(pid, 0)).toThrow("ESRCH");

  const second = await up(data);
  expect((await orrery("ls", "--url", second.address)).stdout).toBe("kept/\n");
});

test.each([
  ["up", false],
  ["up and its servers", true],
])("kill -9 of %s loses no acknowledged commit, and an open session carries on", async (_, withServers) => {
  const data = temporaryFolder();
  const first = await up(data);
  const [writer, editor] = await Promise.all([connect(first.address), connect(first.address)]);
  onTestFinished(async () => void (await Promise.all([writer.close(), editor.close()])));
  const unfinished = await editor.openTransaction();
  (await libraryOf(unfinished)).books[0].pages = 12345;

  const tx = await writer.openTransaction();
  const library = await libraryOf(tx);
  const acknowledged: string[] = [];
  let enough = Infinity;
  let position = 0;
  const writing = (async () => {
    while (acknowledged.length < enough) {
      const title = `Volume ${acknowledged.length}`;
      library.books.push(tx.create("Book", { title }));
      // A commit that outlasts the SDK's patience stays in the transaction, to be made again.
      ({ position } = await vi.waitFor(() => tx.commit(), { timeout: 120_000 }));
      acknowledged.push(title);
    }
  })();
  await expect.poll(() => acknowledged.length).toBeGreaterThan(20);
  for (const pid of [first.pid, ...(withServers ? serverPids(data) : [])]) process.kill(pid, "SIGKILL");
  await first.exited;
  enough = acknowledged.length + 10;

  await up(data, new URL(first.address).port);
  await writing;
  await unfinished.waitFor(position);
  await unfinished.commit();

  const fresh = await connect(first.address);
  onTestFinished(() => fresh.close());
  for (const view of [unfinished, await fresh.openView()]) {
    const books: ModelObject[] = [...(await libraryOf(view)).books];
    expect(books.map((book) => book.title).filter((title) => title.startsWith("Volume "))).toEqual(acknowledged);
    expect(books[0].pages).toBe(12345);
  }
});

test("the servers do not outlive a killed up", async () => {
  const data = temporaryFolder();
  await (await up(data)).kill("SIGKILL");
  await expect.poll(() => serverPids(data)).toEqual([]);
});

test("up ends with the cause when one of its servers dies", async () => {
  const data = temporaryFolder();
  const running = await up(data);
  process.kill(serverPids(data)[0], "SIGKILL");
  expect(await running.exited).toBe(1);
  expect(running.output()).toContain("The embedded postgres server ended (SIGKILL)");
});

test("a second up on the same folder is refused and does the first no harm", async () => {
  const data = temporaryFolder();
  const first = await up(data);
  const second = await orrery("up", "--data", data, "--port", "0");
  expect(second.status).toBe(1);
  expect(second.stderr).toContain(`already in use by another "orrery up" (process ${first.pid})`);
  expect((await orrery("ls", "--url", first.address)).stdout).toBe("demo/\n");
});

test("a port in use is refused", async () => {
  const squatter = createServer().listen(0, "127.0.0.1");
  onTestFinished(() => void squatter.close());
  await once(squatter, "listening");
  const { port } = squatter.address() as AddressInfo;
  const outcome = await orrery("up", "--data", temporaryFolder(), "--port", String(port));
  expect(outcome.status).toBe(1);
  expect(outcome.stderr).toContain(`Port ${port} is already in use. Choose another with --port`);
});

test("up starts no servers when it is given some", async () => {
  const data = temporaryFolder();
  const { postgresUrl, natsUrl, namespace } = await provideServers();
  const args = [cliPath, "up", "--data", data, "--port", "0", "--postgres", postgresUrl, "--nats", natsUrl];
  const running = await startUntilReady(process.execPath, args, { env: { ORRERY_NAMESPACE: namespace } });
  expect(await orrery("ls", "--url", running.address)).toMatchObject({ status: 0, stdout: "" });
  expect(serverPids(data)).toEqual([]);
});

describe.skipIf(unless(process.platform === "linux", "reads /proc"))("the embedded servers", () => {
  test("listen on loopback only and need credentials that only the owner can read", async () => {
    const data = temporaryFolder();
    await up(data);
    const read = (file: string): string => readFileSync(join(data, file), "utf8");
    const secrets = ["operator-token", "postgres-password", "nats-password"];
    for (const file of [...secrets, "nats.conf"]) expect(statSync(join(data, file)).mode & 0o777).toBe(0o600);
    const commandLines = serverPids(data).map((pid) => readFileSync(`/proc/${pid}/cmdline`, "utf8"));
    for (const file of secrets) expect(commandLines.join()).not.toContain(read(file).trim());

    const [postgresPort, natsPort] = [/listening on .* port (\d+)/, /client connections on .*:(\d+)/].map(
      (pattern, index) => Number(pattern.exec(read(`${SERVERS[index]}.log`))?.[1]),
    );
    expect(read("postgres.log").match(/listening on .*,/g)).toEqual(['listening on IPv4 address "127.0.0.1",']);
    expect(read("nats.log")).toContain(`client connections on 127.0.0.1:${natsPort}`);

    const sql = postgres(`postgres://orrery:wrong@127.0.0.1:${postgresPort}/postgres`);
    await expect(sql`select 1`).rejects.toThrow("password authentication failed");
    await sql.end();
    const socket = connectTcp(natsPort, "127.0.0.1");
    const [greeting] = await once(socket, "data");
    socket.destroy();
    expect(String(greeting)).toContain('"auth_required":true');
  });
});
