/** PostgreSQL as operators set it up: inherited settings, URL parameters, encodings and a pooler. */
import { existsSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Change } from "@orrery/model";
import { operatorMethods, pb, storeSubjects } from "@orrery/protocol";
import { createLogger, openPostgres } from "@orrery/runtime";
import postgres from "postgres";
import { describe, expect, onTestFinished, test } from "vitest";
import { startServerProcess } from "../../libs/cli/src/embedded/server-process.js";
import { serverAccount, serverFolder } from "../faults/replicated-postgres.js";
import { freePort, provideServers, unless } from "../harness/index.js";
import { item, LABEL, resource, rootOf, set, StoreFixture } from "./fixture.js";

const PGBOUNCER = "/usr/sbin/pgbouncer";

/** Runs statements as an administrator would, without Orrery's settings. */
async function administer(url: string, ...statements: string[]): Promise<void> {
  const sql = postgres(url, { max: 1 });
  for (const statement of statements) await sql.unsafe(statement);
  await sql.end();
}

async function settingsAt(url: string, ...names: string[]): Promise<string[]> {
  const sql = openPostgres(url, { name: "test", connections: 1, settings: { jit: "off" } });
  onTestFinished(() => sql.end());
  return (await sql`select current_setting(name) as value from unnest(${names}::text[]) name`).map(
    ({ value }) => value,
  );
}

async function replicaNames({ sql }: StoreFixture): Promise<string[]> {
  const rows = await sql`
    select distinct application_name as name from pg_stat_activity
    where datname = current_database() and application_name like 'revision-store%'`;
  return rows.map(({ name }) => name);
}

/** A second replica takes every lease whose holder it cannot see, so the epoch shows whether it sees the first. */
async function expectSteadyLeader(store: StoreFixture): Promise<void> {
  const epoch = async (): Promise<number> => (await store.sql`select epoch from orrery.repositories`)[0].epoch;
  const before = await epoch();
  await store.startReplica();
  expect(await store.commit([resource("steady")])).toMatchObject({ position: 3 });
  expect(await epoch()).toBe(before);
}

test("OPS-3 timeouts of the database or the URL cut short neither a commit nor the removal of a repository", async () => {
  const { postgresUrl, namespace } = await provideServers();
  await administer(postgresUrl, `alter database ${namespace} set lock_timeout = 1`);
  const { store } = await StoreFixture.start({ postgresUrl: `${postgresUrl}?statement_timeout=200` });
  /** Holds up the work until one of its statements has waited for longer than both timeouts. */
  async function holdUp<Result>(work: () => Promise<Result>): Promise<Result> {
    const { outcome } = await store.sql.begin(async (sql) => {
      await sql`lock table orrery.revisions in share mode`;
      const outcome = work();
      const waiting = sql`select from pg_locks where relation = 'orrery.revisions'::regclass`;
      await expect.poll(() => sql`${waiting} and waitstart < clock_timestamp() - interval '400 ms'`).toHaveLength(1);
      return { outcome };
    });
    return outcome;
  }
  expect(await holdUp(() => store.commit([resource("r")]))).toMatchObject({ position: 3 });
  const request = pb.DeleteRepositoryRequest.encode({ name: "main" }).finish();
  await holdUp(() => store.bus.request(storeSubjects.catalog(operatorMethods.deleteRepository), request));
  await expect.poll(() => store.sql`select from orrery.events`).toHaveLength(0);
});

test("OPS-3 a connection gets the settings that Orrery needs, and keeps a more durable synchronous_commit", async () => {
  const { postgresUrl, namespace } = await provideServers();
  const inherited = [
    "idle_session_timeout = '1min'",
    "default_transaction_isolation = serializable",
    "synchronous_commit = off",
  ];
  await administer(postgresUrl, ...inherited.map((setting) => `alter database ${namespace} set ${setting}`));
  const names = ["idle_session_timeout", "default_transaction_isolation", "synchronous_commit"];
  expect(await settingsAt(postgresUrl, ...names)).toEqual(["0", "read committed", "on"]);
  const url = `${postgresUrl}?synchronous_commit=remote_apply&work_mem=7MB`;
  expect(await settingsAt(url, "synchronous_commit", "work_mem")).toEqual(["remote_apply", "7MB"]);
});

test("OPS-3 settings that change how statements and values are read do not reach Orrery's connections", async () => {
  const { postgresUrl, namespace } = await provideServers();
  const inherited = [
    "array_nulls = off",
    "standard_conforming_strings = off",
    "bytea_output = escape",
    "search_path = ''",
  ];
  await administer(postgresUrl, ...inherited.map((setting) => `alter database ${namespace} set ${setting}`));
  const { store } = await StoreFixture.start({ postgresUrl });
  await store.commit([resource("NULL"), item("a", rootOf("NULL"), set(LABEL, "a\\b"))]);
  expect(await store.loadIds({ paths: ["/NULL"], depth: -1 })).toBe("NULL a root");
  expect(await store.sql`select id from orrery.revisions where name = 'NULL'`).toEqual([{ id: "NULL" }]);
});

test("OPS-4 a user who may not create the schema is refused with the cure", async () => {
  const { postgresUrl } = await provideServers();
  // This built-in role has no right to create anything.
  const settings = { postgresUrl: `${postgresUrl}?role=pg_signal_backend` };
  await expect(StoreFixture.start(settings)).rejects.toThrow(/permission denied for database.*may create schemas/);
});

test("OPS-3 the URL's application_name follows the replica's own, and the leader stays", async () => {
  const { postgresUrl } = await provideServers();
  const { store } = await StoreFixture.start({ postgresUrl: `${postgresUrl}?application_name=Ann's%20models` });
  expect(await replicaNames(store)).toEqual([expect.stringMatching(/^revision-store-\w+ Ann's models$/)]);
  await expectSteadyLeader(store);
});

test("OPS-4 a new database that is not UTF-8 is refused, and one that already holds data still opens", async () => {
  const { postgresUrl, namespace } = await provideServers();
  const name = `${namespace}_latin`;
  await administer(postgresUrl, `create database ${name} encoding 'LATIN1' locale 'C' template template0`);
  const settings = { postgresUrl: new URL(name, postgresUrl).href, logger: createLogger("test", "silent") };
  await expect(StoreFixture.start(settings)).rejects.toThrow(
    /encoding LATIN1, and Orrery needs UTF8\. Make a database/,
  );

  await administer(
    settings.postgresUrl,
    "create schema orrery",
    "create table orrery.migrations (version integer primary key)",
  );
  const { store } = await StoreFixture.start(settings);
  const named = (text: string): Change => ({ ...resource(text), id: `r${text.length}` });
  expect(await store.commit([named("café")])).toMatchObject({ position: 3 });
  await expect(store.commit([named("模型")])).rejects.toThrow(/cannot hold a name.*LATIN1.*restore backups/);
});

test("OPS-5 an append that the database refuses is a problem until one succeeds", async () => {
  const { store, replica } = await StoreFixture.start({ logger: createLogger("test", "silent") });
  expect(await replica.diagnose()).toBeUndefined();
  await store.sql`alter table orrery.events add constraint no_room check (position < 3)`;
  await expect(store.commit([resource("r")])).rejects.toThrow();
  await expect.poll(() => replica.diagnose()).toMatch(/The last commit to "main" was not stored: .*no_room/);
  await store.sql`alter table orrery.events drop constraint no_room`;
  await expect.poll(() => store.commit([resource("r")], { requestId: "r" })).toMatchObject({ position: 3 });
  expect(await replica.diagnose()).toBeUndefined();
});

describe.skipIf(unless(existsSync(PGBOUNCER), "PgBouncer is not installed"))("through PgBouncer", () => {
  /** The URL of a fresh database, behind a pooler with nothing but its mode set. */
  async function startPooler(mode: string): Promise<string> {
    const url = new URL((await provideServers()).postgresUrl);
    const folder = serverFolder();
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const port = await freePort();
    const login = `user=${url.username} password=${decodeURIComponent(url.password)}`;
    const lines = [
      "[databases]",
      `* = host=${url.hostname} port=${url.port} ${login}`,
      "[pgbouncer]",
      ...["listen_addr = 127.0.0.1", `listen_port = ${port}`, "unix_socket_dir =", "auth_type = any"],
      `pool_mode = ${mode}`,
    ];
    writeFileSync(join(folder, "pgbouncer.ini"), lines.join("\n"));
    const command = { command: PGBOUNCER, args: ["pgbouncer.ini"], options: { ...serverAccount, cwd: folder } };
    const server = await startServerProcess({ name: "pgbouncer", folder, ...command, readyText: "process up" });
    onTestFinished(() => server.stop());
    url.host = `127.0.0.1:${port}`;
    return url.href;
  }

  test("OPS-3 in session mode everything works, with the same settings", async () => {
    const postgresUrl = await startPooler("session");
    const { store } = await StoreFixture.start({ postgresUrl });
    await expectSteadyLeader(store);
    const many = Array.from({ length: 1000 }, (_, index) => resource(`r${index}`));
    expect(await store.commit(many)).toMatchObject({ position: 4 });
    expect(await settingsAt(postgresUrl, "jit", "idle_in_transaction_session_timeout")).toEqual(["off", "30s"]);
  });

  test("OPS-4 transaction mode is refused at start", async () => {
    const postgresUrl = await startPooler("transaction");
    await expect(StoreFixture.start({ postgresUrl })).rejects.toThrow(
      /pooler in transaction mode.*pool_mode to session/,
    );
  });
});
