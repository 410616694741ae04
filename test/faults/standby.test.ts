import { connectBus, progressSubject } from "@orrery/bus";
import { openPostgres } from "@orrery/runtime";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { RawClient, refusal } from "../behaviour/raw-client.js";
import { startCluster, unless, type Cluster, type Replica } from "../harness/index.js";
import { commit, openSession } from "./commits.js";
import { readStream } from "./evidence.js";
import { NEEDS_POSTGRES, ReplicatedPostgres, systemPostgres } from "./replicated-postgres.js";

describe.skipIf(unless(systemPostgres, NEEDS_POSTGRES))("with a synchronous standby", { timeout: 180_000 }, () => {
  let database: ReplicatedPostgres;
  let cluster: Cluster;
  let raw: RawClient;

  beforeAll(async () => {
    database = await ReplicatedPostgres.start();
    const ownServers = { natsNodes: 1, postgresUrl: database.url };
    cluster = await startCluster({ replicas: { "revision-store": 2 }, ownServers });
    raw = new RawClient(cluster.url);
  }, 120_000);
  afterAll(async () => {
    raw.client.close();
    await cluster.stop();
    await database.stop();
  });

  /** What the primary itself shows, replicated or not. */
  async function visible(): Promise<{ position: number; epoch: number }> {
    const [row] = await database.primary.query("select position::integer, epoch::integer from orrery.repositories");
    return { position: row.position, epoch: row.epoch };
  }

  const waitingAppends = (): Promise<unknown[]> =>
    database.primary.query("select from pg_stat_activity where wait_event = 'SyncRep' and query like '%with fence%'");
  async function nextProgressNotice(): Promise<void> {
    const bus = await connectBus({ url: cluster.natsUrl, namespace: cluster.namespace, name: "test" });
    await new Promise((resolve) => bus.subscribe(progressSubject("main"), resolve));
    await bus.close();
  }

  const readiness = (): Promise<{ status: number; body: string }[]> =>
    Promise.all(cluster.replicas("revision-store").map((store) => store.probe("/readyz")));
  const ready = { status: 200, body: "ok\n" };

  const ENDINGS = {
    "its leader is killed and its backend terminated": async () => {
      const leader = (await cluster.leaderOf()) as Replica;
      await leader.kill();
      await database.endWaits("terminate");
      await leader.start();
    },
    "its wait is cancelled": () => database.endWaits("cancel"),
    "the primary restarts": () => database.primary.kill().then(() => database.primary.start()),
  };

  test.each(Object.entries(ENDINGS))(
    "OPS-1 OPS-5 a commit that the standby lacks stays hidden when %s",
    async (_, end) => {
      const ann = await openSession(cluster.url);
      const before = await commit(ann);
      const watching = await (await openSession(cluster.url)).openView();
      const tx = await ann.openTransaction();
      const path = `/after-${before}`;
      await tx.createResource(path);
      const { epoch } = await visible();

      await database.standby.kill();
      let acknowledged = false;
      const pending = tx.commit().finally(() => (acknowledged = true));
      await expect.poll(waitingAppends).toHaveLength(1);
      await end();
      await expect.poll(async () => (await visible()).epoch).toBeGreaterThan(epoch);
      expect((await visible()).position).toBe(before + 1);

      // Each of these waits for the standby in vain, which gives the new leader seconds to show what it must not.
      const [status] = await Promise.all([
        cluster.cli(["status"]),
        expect.poll(async () => (await refusal(raw.head())).message).toMatch(/synchronous standby does not confirm/),
      ]);
      expect(status).toMatchObject({ status: 1, stdout: expect.stringContaining("synchronous standby") });
      expect([acknowledged, watching.position]).toEqual([false, before]);
      expect((await readStream(cluster)).at(-1)?.position).toBe(before);

      await database.failOver();
      expect(await pending).toMatchObject({ position: before + 1 });
      await watching.waitFor(before + 1);
      expect(await watching.getResource(path)).toBeDefined();
      expect((await visible()).position).toBe(before + 1);
    },
  );

  test("OPS-1 while the standby is away reads go on, and a commit waits for it, even if its leader is killed", async () => {
    const ann = await openSession(cluster.url);
    const before = await commit(ann);
    const tx = await ann.openTransaction();
    await tx.createResource(`/after-${before}`);
    await database.standby.kill();
    // The replica that does not lead learns of the head from this notice.
    await nextProgressNotice();
    const pending = tx.commit();
    await expect.poll(waitingAppends).toHaveLength(1);
    for (let round = 0; round < 10; round++) expect(await raw.head()).toBe(before);

    const leader = (await cluster.leaderOf()) as Replica;
    await leader.kill();
    await expect.poll(() => cluster.leaderOf()).toBeUndefined();
    await leader.start();
    expect([(await waitingAppends()).length, (await visible()).position]).toEqual([1, before]);

    await database.standby.start();
    expect(await pending).toMatchObject({ position: before + 1 });
    await expect.poll(async () => (await cluster.cli(["status"])).status).toBe(0);
  });

  test("OPS-2 the services leave a primary that comes back as a standby, and are not ready meanwhile", async () => {
    const ann = await openSession(cluster.url);
    const before = await commit(ann);
    await database.switchOver();
    const unready = { status: 503, body: expect.stringContaining("read-only") };
    await expect.poll(readiness).toEqual([unready, unready]);
    expect(await cluster.cli(["status"])).toMatchObject({ status: 1, stdout: expect.stringContaining("read-only") });

    database.addressed = database.primary;
    expect(await commit(ann)).toBe(before + 1);
    await expect.poll(readiness).toEqual([ready, ready]);
  });

  test("OPS-2 of several hosts in a URL, the primary is used", async () => {
    const { primary, standby } = database;
    const url = `postgres://orrery@127.0.0.1:${standby.port},127.0.0.1:${primary.port}/postgres`;
    const sql = openPostgres(url, { name: "test", connections: 1 });
    onTestFinished(() => sql.end());
    expect([...(await sql`select inet_server_port() as port`)]).toEqual([{ port: primary.port }]);
  });

  const DEPARTURES = {
    "is made read-only": async () => {
      await database.primary.query("alter system set default_transaction_read_only = on");
      await database.primary.query("select pg_reload_conf()");
    },
    "goes silent": () => Promise.resolve(database.primary.pause()),
  };

  test.each(Object.entries(DEPARTURES))(
    "OPS-2 the services leave a primary that %s with their connections open",
    async (_, depart) => {
      const ann = await openSession(cluster.url);
      const before = await commit(ann);
      await depart();
      await database.promote();
      database.addressed = database.primary;
      // The old primary is replaced, and so its connections end, only after the stores have found the new one.
      const pending = commit(ann);
      const stores =
        "select distinct application_name from pg_stat_activity where application_name like 'revision-store%'";
      await expect.poll(() => database.primary.query(stores), { timeout: 60_000 }).toHaveLength(2);
      await database.replaceStandby();
      expect(await pending).toBe(before + 1);
    },
  );
});
