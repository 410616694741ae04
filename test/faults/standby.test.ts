import * as grpc from "@grpc/grpc-js";
import { connectBus, progressSubject } from "@orrery/bus";
import { operatorMethods, pb, securityMethods } from "@orrery/protocol";
import { openPostgres } from "@orrery/runtime";
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { RawClient, refusal } from "../behaviour/raw-client.js";
import { Company, PASSWORD } from "../behaviour/realms.js";
import { startCluster, unless, type Cluster, type Replica } from "../harness/index.js";
import { commit, openSession } from "./commits.js";
import { readStream } from "./evidence.js";
import { NEEDS_POSTGRES, ReplicatedPostgres, systemPostgres } from "./replicated-postgres.js";

describe.skipIf(unless(systemPostgres, NEEDS_POSTGRES))("with a synchronous standby", () => {
  let database: ReplicatedPostgres;
  let cluster: Cluster;
  let raw: RawClient;

  beforeAll(async () => {
    database = await ReplicatedPostgres.start();
    const ownServers = { natsNodes: 1, postgresUrl: database.url };
    cluster = await startCluster({ replicas: { "revision-store": 2 }, ownServers });
    raw = new RawClient(cluster.url);
  });
  // A test that fails half way must not leave the commits of the others waiting.
  afterEach(() => database.standby.start());
  afterAll(async () => {
    raw.client.close();
    await cluster.stop();
    await database.stop();
  });

  /** What the primary itself shows, replicated or not. */
  async function visible(): Promise<{ position: number; epoch: number }> {
    const [row] = await database.primary.query(
      "select position::integer, epoch::integer from orrery.repositories where name = 'main'",
    );
    return { position: row.position, epoch: row.epoch };
  }

  const waitingAppends = (): Promise<unknown[]> =>
    database.primary.query("select from pg_stat_activity where wait_event = 'SyncRep' and query like '%with fence%'");
  async function nextProgressNotice(repository: string): Promise<void> {
    const bus = await connectBus({ url: cluster.natsUrl, namespace: cluster.namespace, name: "test" });
    await new Promise((resolve) => bus.subscribe(progressSubject(repository), resolve));
    await bus.close();
  }

  const asOperator = (): Record<string, string> => ({ authorization: `Bearer ${cluster.operatorToken}` });
  const listing = async (): Promise<pb.Repository[]> =>
    (await raw.call(operatorMethods.listRepositories, {}, asOperator())).repositories;
  const codeOf = async (call: Promise<unknown>): Promise<string> => grpc.status[(await refusal(call)).status];

  /** Makes a change visible on the primary while the standby is away. Its caller must get no acknowledgement. */
  async function leaveUnconfirmed(change: Promise<unknown>, lastStatement = "commit"): Promise<void> {
    const code = codeOf(change);
    // Only this wait is cancelled. Cancelling another could close the change's connection before it has committed.
    const cancel = `select pg_cancel_backend(pid) from pg_stat_activity
      where wait_event = 'SyncRep' and query ilike '${lastStatement}'`;
    await expect.poll(() => database.primary.query(cancel)).toHaveLength(1);
    expect(await code).toBe("UNAVAILABLE");
  }

  const readiness = (): Promise<{ status: number; body: string }[]> =>
    Promise.all(cluster.replicas("revision-store").map((store) => store.probe("/readyz")));
  const ready = { status: 200, body: "ok\n" };

  const ENDINGS = {
    "its leader is killed and its backend terminated": async (leader: Replica) => {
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
      const leader = (await cluster.leaderOf()) as Replica;

      await database.standby.kill();
      let acknowledged = false;
      const pending = tx.commit().finally(() => {
        acknowledged = true;
      });
      await expect.poll(waitingAppends).toHaveLength(1);
      await end(leader);
      await expect.poll(async () => (await visible()).epoch).toBeGreaterThan(epoch);
      expect((await visible()).position).toBe(before + 1);

      // Each of these waits for the standby in vain, which gives the new leader seconds to show what it must not.
      const [status, list] = await Promise.all([
        cluster.cli(["status"]),
        cluster.cli(["repo", "list"]),
        expect.poll(async () => (await refusal(raw.head())).message).toMatch(/synchronous standby does not confirm/),
      ]);
      expect(status).toMatchObject({ status: 1, stdout: expect.stringContaining("synchronous standby") });
      expect(list).toMatchObject({ status: 1, stdout: "" });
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
    const leader = (await cluster.leaderOf()) as Replica;
    await database.standby.kill();
    // The replica that does not lead learns of the head from this notice.
    await nextProgressNotice("main");
    const pending = tx.commit();
    await expect.poll(waitingAppends).toHaveLength(1);
    for (let round = 0; round < 10; round++) expect(await raw.head()).toBe(before);
    expect(await listing()).toMatchObject([{ name: "main", position: before }]);

    await leader.kill();
    await expect.poll(() => cluster.leaderOf()).toBeUndefined();
    await leader.start();
    expect([(await waitingAppends()).length, (await visible()).position]).toEqual([1, before]);

    await database.standby.start();
    expect(await pending).toMatchObject({ position: before + 1 });
    await expect.poll(async () => (await cluster.cli(["status"])).status).toBe(0);
  });

  test("OPS-1 neither a deletion nor a creation of a repository shows while the standby lacks it", async () => {
    const doomed = new RawClient(await cluster.createRepository());
    onTestFinished(() => doomed.client.close());
    const name = new URL(doomed.url).pathname.slice(1);
    const session = await openSession(doomed.url);
    const before = await commit(session);
    const remove = (): Promise<unknown> => raw.call(operatorMethods.deleteRepository, { name }, asOperator());
    const create = (): Promise<unknown> => raw.call(operatorMethods.createRepository, { name: "new" }, asOperator());
    await nextProgressNotice(name);
    await nextProgressNotice("main");

    await database.standby.kill();
    await leaveUnconfirmed(remove(), "%set name = null%");
    expect(await Promise.all([doomed.head(), remove(), listing()].map(codeOf))).toEqual(Array(3).fill("UNAVAILABLE"));
    await leaveUnconfirmed(create());
    expect(await codeOf(create())).toBe("UNAVAILABLE");
    const names = "select name from orrery.repositories where name is not null order by name";
    expect(await database.primary.query(names)).toEqual([{ name: "main" }, { name: "new" }]);

    await database.failOver();
    expect(await commit(session)).toBe(before + 1);
    await expect.poll(listing).toMatchObject([{ name: "main" }, { name }]);
    await session.close();
    await expect.poll(remove).toEqual({});
    await expect.poll(listing).toMatchObject([{ name: "main" }]);
    await expect.poll(() => codeOf(doomed.head())).toBe("NOT_FOUND");
  });

  test("OPS-1 a password or a token that the standby lacks does not count, and other logins go on", async () => {
    await using company = await Company.found(cluster);
    await company.hire("ann", []);
    await company.hire("bob", []);
    await company.admin.security.resetPassword("ann", "old password");
    const client = new RawClient(company.url);
    onTestFinished(() => client.client.close());
    const bearer = (token: string): Record<string, string> => ({ authorization: `Bearer ${token}` });
    const admin = bearer(company.adminToken);
    const logIn = (user: string, password: string): Promise<pb.LoginResponse> =>
      client.call(securityMethods.login, pb.LoginRequest.fromPartial({ user, password }));
    const listTokens = (): Promise<pb.ListTokensResponse> =>
      client.call(securityMethods.listTokens, { user: "bob" }, admin);
    await listTokens();
    await nextProgressNotice(new URL(company.url).pathname.slice(1));

    await database.standby.kill();
    await leaveUnconfirmed(
      client.call(securityMethods.resetPassword, { user: "ann", password: "new password" }, admin),
    );
    await leaveUnconfirmed(client.call(securityMethods.revokeToken, { user: "bob", name: "test" }, admin));
    const uses = [logIn("ann", "new password"), listTokens()];
    expect(await Promise.all(uses.map(codeOf))).toEqual(["UNAVAILABLE", "UNAVAILABLE"]);
    expect(await codeOf(logIn("Administrator", "wrong"))).toBe("UNAUTHENTICATED");
    expect((await logIn("Administrator", PASSWORD)).token).not.toBe("");

    await database.failOver();
    await expect.poll(() => logIn("ann", "old password")).toHaveProperty("token");
    await expect.poll(listTokens).toMatchObject({ tokens: [{ name: "test", expires: 0 }] });

    // If the standby comes back instead, it confirms the change.
    await database.standby.kill();
    await leaveUnconfirmed(
      client.call(securityMethods.resetPassword, { user: "ann", password: "new password" }, admin),
    );
    await database.standby.start();
    await expect.poll(() => logIn("ann", "new password")).toHaveProperty("token");
    expect(await database.primary.query("select from orrery_security.unconfirmed")).toEqual([]);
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
      await expect.poll(() => database.primary.query(stores)).toHaveLength(2);
      await database.replaceStandby();
      expect(await pending).toBe(before + 1);
    },
  );
});
