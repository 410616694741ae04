import { randomBytes } from "node:crypto";
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { connect, connectOperator, type Session } from "@orrery/client";
import { OrreryError, type pb } from "@orrery/protocol";
import { openPostgres } from "@orrery/runtime";
import type postgres from "postgres";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { readBackup, writeBackup, type BackupRecord } from "../../services/session/src/backup/backup-file.js";
import { PersistedLockTable } from "../../services/revision-store/src/leader/persisted-lock-table.js";
import { writeLockSnapshot } from "../../services/revision-store/src/storage/lock-snapshots.js";
import { startOrrery, temporaryFolder, type Orrery } from "../harness/index.js";
import { seeded } from "../harness/random.js";
import { collect, ITEMS } from "./items.js";
import { RawClient } from "./raw-client.js";
import { Company, PASSWORD } from "./realms.js";

let orrery: Orrery;
let sql: postgres.Sql;

beforeAll(async () => {
  orrery = await startOrrery();
  sql = openPostgres(orrery.postgresUrl, { name: "test", connections: 2 });
});
afterAll(() => Promise.all([sql.end(), orrery.stop()]));

const nameOf = (url: string): string => new URL(url).pathname.slice(1);
const urlOf = (name: string): string => new URL(name, orrery.url).href;
const keyOf = (name: string): postgres.Fragment => sql`(select key from orrery.repositories where name = ${name})`;
const verify = async (name: string): Promise<string[]> =>
  (await orrery.operate((operator) => operator.verify(name))).differences;

async function open(url: string): Promise<Session> {
  const session = await connect(url, { user: "ann" });
  onTestFinished(() => session.close());
  return session;
}

/** A repository whose log has a move, a deletion, and an event of several parts. */
async function populated(): Promise<{ name: string; session: Session }> {
  const url = await orrery.createRepository();
  const session = await open(url);
  await session.registerPackages([ITEMS]);
  const tx = await session.openTransaction();
  const [a, b, c] = ["a", "b", "c"].map((name) => tx.create("Item", { name }));
  const [first, second] = [await tx.createResource("/first"), await tx.createResource("/f/second")];
  first.contents.push(a, c);
  a.children.push(b);
  await tx.commit({ comment: "Start" });
  second.contents.push(a);
  first.contents.splice(0);
  b.link = a;
  await tx.commit();
  b.note = randomBytes(600_000).toString("hex");
  await tx.commit();
  return { name: nameOf(url), session };
}

async function backUp(name: string): Promise<string> {
  const file = join(temporaryFolder(), "backup");
  await orrery.operate((operator) => operator.backup(name, file));
  return file;
}

async function rowsOf(name: string): Promise<unknown[]> {
  return Promise.all(
    ["events", "event_parts", "revisions", "refs"].map(async (table) => {
      const rows = await sql`
        select md5((to_jsonb(t) - 'repo')::text) from orrery.${sql(table)} t where repo = ${keyOf(name)} order by 1`;
      return [...rows];
    }),
  );
}

test("EVT-1 TX-19 a restored repository has the same log, receipts and projections, and takes commits", async () => {
  const { name } = await populated();
  const file = join(temporaryFolder(), "backup");
  expect(await orrery.cli(["backup", file], { url: urlOf(name) })).toMatchObject({ status: 0, stderr: "" });
  expect(statSync(file).mode & 0o777).toBe(0o600);
  const restored = await orrery.cli(["restore", file, "--json"], { url: urlOf("copy") });
  expect(JSON.parse(restored.stdout)).toMatchObject({ name: "copy", position: 5 });
  expect(await rowsOf("copy")).toEqual(await rowsOf(name));

  const tx = await (await open(urlOf("copy"))).openTransaction();
  const [a] = (await tx.getResource("/f/second")).contents;
  a.children[0].count = 1;
  expect(await tx.commit()).toMatchObject({ position: 6 });
});

test("EVT-1 branches, merges, new versions of packages, durable locks and large objects come back", async () => {
  const { name, session } = await populated();
  await session.branches.create("draft");
  const draft = await session.openTransaction({ branch: "draft" });
  const bytes = randomBytes(1_500_000);
  (await draft.getOrCreateBinaryFile("/scan")).content = bytes;
  (await draft.getOrCreateBinaryFile("/blank")).content = new Uint8Array();
  (await draft.getResource("/f/second")).contents[0].count = 5;
  await draft.commit();
  const tx = await session.openTransaction();
  await tx.merge("draft");
  await tx.commit();
  await session.tags.create("merged");
  await session.evolvePackages([{ ...ITEMS, classes: [...(ITEMS.classes ?? []), { name: "Third" }] }]);
  await tx.locks.lock(await tx.getResource("/first"));
  const area = await tx.locks.enableDurability();
  expect(await verify(name)).toEqual([]);

  const file = await backUp(name);
  await orrery.operate((operator) => operator.restore("rich", file));
  expect(await rowsOf("rich")).toEqual(await rowsOf(name));
  const view = await (await open(urlOf("rich"))).openView();
  expect(bytes.equals(await (await view.getBinaryFile("/scan")).content.bytes())).toBe(true);
  expect(await (await view.getBinaryFile("/blank")).content.bytes()).toHaveLength(0);
  expect((await view.locks.list()).locks).toMatchObject([{ area }]);
});

test("a backup that is taken during commits holds a whole prefix of the log", async () => {
  const { name, session } = await populated();
  const tx = await session.openTransaction();
  const [a] = (await tx.getResource("/f/second")).contents;
  const done = new AbortController();
  const committing = (async () => {
    while (!done.signal.aborted) {
      a.marks.push(a.marks.length);
      await tx.commit();
    }
  })();
  await expect.poll(() => a.marks.length).toBeGreaterThan(3);
  const [file, differences] = await Promise.all([backUp(name), verify(name)]);
  await orrery.operate((operator) => operator.rebuild(name));
  done.abort();
  await committing;
  expect([...differences, ...(await verify(name))]).toEqual([]);

  const { info } = await orrery.operate((operator) => operator.restore("prefix", file));
  const [copy] = (await (await (await open(urlOf("prefix"))).openView()).getResource("/f/second")).contents;
  expect([...copy.marks]).toEqual([...a.marks].slice(0, info.position - 5));
});

test("passwords outlast a restore and tokens do not, and a deleted repository leaves neither behind", async () => {
  const company = await Company.found(orrery);
  await company[Symbol.asyncDispose]();
  const name = nameOf(company.url);
  const file = await backUp(name);
  await orrery.operate((operator) => operator.deleteRepository(name));
  expect(await sql`select from orrery_security.passwords union all select from orrery_security.keys`).toHaveLength(0);
  await orrery.operate((operator) => operator.restore(name, file));

  await expect(connect(company.url, { token: company.adminToken })).rejects.toMatchObject({ code: "UNAUTHENTICATED" });
  await using session = await connect(company.url, { user: "Administrator", password: PASSWORD });
  expect((await (await session.openView()).getResource("/vault/plans")).contents[0].name).toBe("plan");
});

test("a client from before a restore is told so", async () => {
  const { name } = await populated();
  const file = await backUp(name);
  const empty = await orrery.createRepository();
  const tx = await (await open(empty)).openTransaction();
  await tx.createResource("/late");
  const { repository, info } = await orrery.operate((operator) => operator.restore(nameOf(empty), file));
  expect(repository.incarnation).not.toBe(info.incarnation);
  await expect(tx.commit()).rejects.toThrow(/created anew/);
});

test("a repository that is in use, a damaged file and a cut-off one are refused, and nothing changes", async () => {
  const { name } = await populated();
  const file = await backUp(name);
  const whole = readFileSync(file);
  const empty = nameOf(await orrery.createRepository());
  const before = await orrery.operate((operator) => operator.listRepositories());
  const restore = (target: string, bytes: Uint8Array): Promise<unknown> => {
    writeFileSync(file, bytes);
    return orrery.operate((operator) => operator.restore(target, file));
  };

  await expect(restore(name, whole)).rejects.toMatchObject({ code: "ALREADY_EXISTS" });
  const flipped = whole.map((byte, index) => (index === whole.length - 1000 ? byte ^ 1 : byte));
  for (const target of [empty, "absent"]) {
    await expect(restore(target, flipped)).rejects.toThrow(/damaged after byte \d+\. Nothing was restored/);
    await expect(restore(target, whole.subarray(0, -1))).rejects.toThrow(/cut off/);
    await expect(restore(target, new Uint8Array())).rejects.toMatchObject({ code: "INVALID_FILE" });
  }
  await expect(orrery.operate((operator) => operator.restore("absent", `${file}.none`))).rejects.toThrow(/ENOENT/);
  await expect(orrery.operate((operator) => operator.restore("absent", temporaryFolder()))).rejects.toThrow(/EISDIR/);
  expect(await orrery.operate((operator) => operator.listRepositories())).toEqual(before);
  await expect.poll(() => sql`select from orrery.repositories where name is null`).toHaveLength(0);
});

test("a backup whose events were damaged before it was sealed is refused, or gives a repository that works", async () => {
  const raw = new RawClient(await orrery.createRepository());
  onTestFinished(() => raw.client.close());
  await raw.seed();
  const file = await backUp(nameOf(raw.url));
  const whole = readFileSync(file);
  const random = seeded(7);
  const partsOf = (record: BackupRecord): pb.BackupPart[] => (record.$case === "events" ? record.value.parts : []);
  let refused = 0;
  for (let round = 0; round < 40; round++) {
    const [info, ...records] = await collect(readBackup([whole]));
    const { event } = random.pick(records.flatMap(partsOf));
    event[random.below(event.length)] ^= 1 << random.below(8);
    writeFileSync(file, Buffer.concat(await collect(writeBackup(info.value as pb.BackupInfo, records))));
    const name = `forged-${round}`;
    const failure = await orrery
      .operate((operator) => operator.restore(name, file))
      .then(
        () => undefined,
        (thrown: unknown) => OrreryError.from(thrown),
      );
    if (failure) {
      expect(failure.code, failure.message).toBe("INVALID_FILE");
      refused++;
    } else {
      expect(await verify(name)).toEqual([]);
      await orrery.operate((operator) => operator.deleteRepository(name));
    }
  }
  expect(refused).toBeGreaterThan(0);
});

test("a backup that fails leaves no file", async () => {
  const folder = temporaryFolder();
  const backup = orrery.operate((operator) => operator.backup("none", join(folder, "backup")));
  await expect(backup).rejects.toMatchObject({ code: "NOT_FOUND" });
  expect(readdirSync(folder)).toEqual([]);
});

test("backups need the operator token", async () => {
  const stranger = connectOperator(orrery.url, "wrong");
  onTestFinished(() => stranger.close());
  const file = await backUp("main");
  const calls = [
    () => stranger.backup("main", `${file}.copy`),
    () => stranger.restore("stolen", file),
    () => stranger.verify("main"),
    () => stranger.rebuild("main"),
  ];
  for (const call of calls) await expect(call()).rejects.toMatchObject({ code: "UNAUTHENTICATED" });
  expect(existsSync(`${file}.copy`)).toBe(false);
});

test("EVT-1 verify finds rows that are missing, changed or too many, and rebuild mends them", async () => {
  const { name } = await populated();
  const url = urlOf(name);
  const before = await rowsOf(name);
  await sql`delete from orrery.revisions where repo = ${keyOf(name)} and id = 'root'`;
  await sql`update orrery.revisions set home = 'astray' where repo = ${keyOf(name)} and position = 5`;
  await sql`insert into orrery.ref_groups (repo, branch, stem, hints, position) values (${keyOf(name)}, 0, '', 'xy', 2)`;

  const found = await orrery.cli(["verify"], { url });
  expect(found.status).toBe(1);
  expect(found.stdout).toMatch(
    /refs: .* is not in the log\nrevisions: .*"root" .* is missing\n.* 5 differs from the log/,
  );
  expect(await orrery.cli(["rebuild"], { url })).toMatchObject({ status: 0 });
  expect(await rowsOf(name)).toEqual(before);
  expect(await verify(name)).toEqual([]);
});

test("verify checks the snapshot of the locks too", async () => {
  const { name, session } = await populated();
  const tx = await session.openTransaction();
  await tx.locks.lock(await tx.getResource("/first"));
  const { key } = (await sql`select ${keyOf(name)} as key`)[0];
  await writeLockSnapshot(sql, key, 6, (await PersistedLockTable.load(sql, key, 6)).table);
  expect(await verify(name)).toEqual([]);
  await sql`update orrery.lock_snapshots set holdings = '' where repo = ${key}`;
  expect(await verify(name)).toEqual(["lock_snapshots: the locks at position 6 differ from the log"]);
  await orrery.operate((operator) => operator.rebuild(name));
  expect(await verify(name)).toEqual([]);
});

test("a log with a hole is reported, and neither backed up nor rebuilt from", async () => {
  const { name } = await populated();
  await sql`delete from orrery.events where repo = ${keyOf(name)} and position = 4`;
  const before = await rowsOf(name);
  expect(await verify(name)).toEqual([expect.stringContaining("cannot be replayed after position 3")]);
  await expect(backUp(name)).rejects.toThrow(/lacks position 4/);
  await expect(orrery.operate((operator) => operator.rebuild(name))).rejects.toMatchObject({ code: "INTEGRITY" });
  expect(await rowsOf(name)).toEqual(before);
});
