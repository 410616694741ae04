/** A short round meets every kind of fault once. `npm run faults` goes on for as long as it is told. */
import { mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFailed, onTestFinished, test, vi } from "vitest";
import { BUS_SERVICES } from "../../libs/cli/src/hosting/services.js";
import { startCluster, unless } from "../harness/index.js";
import { readReadable } from "../harness/readable-events.js";
import { check } from "./checkers.js";
import { Clients } from "./clients.js";
import { readLog, readStream } from "./evidence.js";
import { Dice, faultsOf } from "./faults.js";
import { Proxy } from "./proxy.js";
import { NEEDS_POSTGRES, ReplicatedPostgres, systemPostgres } from "./replicated-postgres.js";

const MINUTES = Number(process.env.ORRERY_FAULTS_MINUTES ?? 0);
const SEED = Number(process.env.ORRERY_FAULTS_SEED ?? 1);
const STANDBY = !process.env.ORRERY_FAULTS_NO_STANDBY && !unless(systemPostgres, NEEDS_POSTGRES);
const PATIENCE = { timeout: 90_000, interval: 100 };
const TITLE = `TX-19 EVT-2 EVT-6 EVT-13 LOCK-22 LOCK-23 every promise holds under faults (seed ${SEED})`;

test(TITLE, { timeout: (2 * MINUTES + 10) * 60_000 }, async () => {
  const proxies = new Map<string, Proxy>();
  const proxyFor = (party: string): Proxy => {
    const proxy = new Proxy();
    onTestFinished(() => proxy.close());
    proxies.set(party, proxy);
    return proxy;
  };
  const database = STANDBY ? await ReplicatedPostgres.start() : undefined;
  onTestFinished(() => database?.stop());
  const cluster = await startCluster({
    replicas: 2,
    ownServers: { natsNodes: 3, postgresUrl: database?.url },
    settings: { sessionLeaseMs: 3000 },
    adjust: async (replica, { natsUrl, postgresUrl }) => ({
      natsUrl: await proxyFor(`${replica}/nats`).reroute(natsUrl),
      postgresUrl: await proxyFor(`${replica}/postgres`).reroute(postgresUrl),
    }),
  });
  onTestFinished(() => cluster.stop());
  const replicas = BUS_SERVICES.flatMap((name) => cluster.replicas(name));
  const sessionPorts = cluster.replicas("session").map(({ name, port }) => proxyFor(`clients/${name}`).forward(port));
  const clients = await Clients.start(
    `orrery://${(await Promise.all(sessionPorts)).map((port) => `127.0.0.1:${port}`)}/main`,
  );
  onTestFinished(() => clients.close());

  const diary: string[] = [];
  const note = (line: string): void => {
    diary.push(`${new Date().toISOString()} ${line}`);
    if (MINUTES > 0) console.log(diary.at(-1));
  };
  onTestFailed(() => {
    const folder = mkdtempSync(join(tmpdir(), "orrery-faults-"));
    for (const replica of replicas) writeFileSync(join(folder, `${replica.name}.log`), replica.output());
    writeFileSync(join(folder, "history.json"), JSON.stringify(clients.seen));
    console.error(`${diary.join("\n")}\nThe logs and the history are in ${folder}`);
  });
  async function expectRecovery(): Promise<void> {
    const before = new Map(clients.progress);
    const stuck = (): string[] => [...before.keys()].filter((name) => clients.progress.get(name) === before.get(name));
    await expect.poll(stuck, PATIENCE).toEqual([]);
    expect(clients.surprises).toEqual([]);
    expect(replicas.filter(({ pid }) => !pid).map(({ name }) => `${name} has crashed`)).toEqual([]);
  }

  const dice = new Dice(SEED);
  const end = Date.now() + MINUTES * 60_000;
  note(STANDBY ? "PostgreSQL has a synchronous standby" : "PostgreSQL has no standby");
  await expectRecovery();
  do {
    const faults = dice.shuffle(faultsOf({ cluster, proxies, database }, dice, MINUTES > 0));
    while (faults.length > 0 && (MINUTES === 0 || Date.now() < end)) {
      const together = faults.splice(0, MINUTES === 0 ? 4 : dice.pick([1, 1, 2, 3]));
      note((await Promise.all(together.map((fault) => fault()))).join(" and "));
      await expectRecovery();
    }
  } while (Date.now() < end);
  await clients.stop();

  const { differences } = await vi.waitFor(() => cluster.operate((operator) => operator.verify("main")), {
    timeout: 600_000,
    interval: 1000,
  });
  // A lease may still run out and add an event, so everything is read anew until it agrees.
  await vi.waitFor(
    async () => {
      const log = await readLog(cluster);
      const subscribers = { ...structuredClone(clients.seen.subscribers), stream: await readStream(cluster) };
      const readable = (await readReadable(cluster)).map(({ data }) => ({
        position: data.position,
        comment: data.comment,
      }));
      expect(check({ ...clients.seen, subscribers, readable, log, differences })).toEqual({});
      note(
        `checked ${log.length} events, ${clients.seen.commits.length} commits and ${clients.seen.holds.length} locks`,
      );
    },
    { ...PATIENCE, interval: 1000 },
  );
  const errors = replicas.flatMap((replica) => replica.output().match(/^.*"level":"(error|fatal)".*$/gm) ?? []);
  expect([...errors, ...clients.surprises]).toEqual([]);
});
