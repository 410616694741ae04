/** The upgrade of a database of format 1, which release 0.1.0 wrote. `data.test.ts` checks what is read afterwards. */
import { join } from "node:path";
import { createLogger, openPostgres } from "@orrery/runtime";
import type postgres from "postgres";
import { expect, onTestFinished, test } from "vitest";
import { rebuildProjections } from "../../services/revision-store/src/features/backup/rebuild.js";
import { findReceipt, readParts } from "../../services/revision-store/src/storage/log.js";
import { upgrade } from "../../services/revision-store/src/storage/upgrade.js";
import { buildCommit } from "../harness/builds.js";
import { startUntilReady, temporaryFolder } from "../harness/process.js";
import { provideServers } from "../harness/servers.js";
import { fill, harbourOf, NORTH, SOUTH } from "./fill.js";
import { OPERATOR_TOKEN, Product, today } from "./product.js";
import { BUILD_TIMEOUT_MS, lacksHistory, RELEASES } from "./releases.js";

const [{ commit }] = RELEASES;
const PATIENTLY = { timeout: 60_000 };

async function up({ root }: Product, postgresUrl: string) {
  const data = join(temporaryFolder(), "data");
  const args = [join(root, "dist/cli.js"), "up", "--data", data, "--postgres", postgresUrl, "--port", "0"];
  const env = { ...process.env, ORRERY_OPERATOR_TOKEN: OPERATOR_TOKEN };
  return startUntilReady(process.execPath, args, { env });
}

/** Adds a commit of several parts, a move to another resource, and an object with many changes. */
async function storeMore({ sdk }: Product, url: string): Promise<void> {
  await using session = await sdk.connect(url, { user: "ann" });
  await using tx = await session.openTransaction();
  const ships = Array.from({ length: 600 }, (_, index) => tx.create("Ship", { name: `${index} `.repeat(300) }));
  const harbour = tx.create("Harbour", { name: "West", ships });
  (await tx.createResource("/west.fleet")).contents.push(harbour);
  await tx.commit();
  (await tx.getResource(NORTH)).contents.push(harbour);
  await tx.commit();
  for (let masts = 1; masts <= 20; masts++) {
    ships[0].masts = masts;
    await tx.commit({ requestId: `masts ${masts}` });
  }
}

async function formatOf(sql: postgres.Sql): Promise<number> {
  return (await sql`select max(version) from orrery.migrations`)[0].max;
}

test.skipIf(lacksHistory(commit))(
  "OPS-6 OPS-7 the upgrade keeps old stores out, survives being cut off, runs once, and keeps the whole log",
  { timeout: BUILD_TIMEOUT_MS },
  async () => {
    const release = new Product(await buildCommit(commit));
    const { postgresUrl } = await provideServers();
    const sql = openPostgres(postgresUrl, { name: "test", connections: 4 });
    onTestFinished(() => sql.end());
    const messages: string[] = [];
    const logger = createLogger("test", "warn", { write: (line) => void messages.push(JSON.parse(line).msg) });
    const start = () => upgrade(sql, logger, rebuildProjections);

    const old = await up(release, postgresUrl);
    await fill(release, old.address, temporaryFolder());
    await storeMore(release, old.address);
    await expect(start()).rejects.toThrow("Stop all older ones first");

    // A store that is frozen loses its leases, and so does not hold up the upgrade.
    process.kill(old.pid, "SIGSTOP");
    onTestFinished(() => void old.kill("SIGCONT"));
    await expect.poll(() => sql`select from orrery.leases where expires > now()`, PATIENTLY).toHaveLength(0);
    const rows = await sql`select * from orrery.events order by position, part`;
    expect(rows.some(({ part }) => part > 0)).toBe(true);

    await sql.begin(async (locking) => {
      // The upgrade reaches this table when it has copied the log.
      await locking`lock table orrery.lock_snapshots`;
      const failure = start().catch((error: unknown) => error);
      const cutOff = () => sql`
        select pg_terminate_backend(pid) from pg_stat_activity
        where datname = current_database() and wait_event_type = 'Lock' and query like 'delete from orrery.lock_snap%'`;
      await expect.poll(cutOff, PATIENTLY).toHaveLength(1);
      expect(await failure).toMatchObject({ code: "UNAVAILABLE" });
    });
    expect(await formatOf(sql)).toBe(1);

    await sql`update orrery.events set repo = -repo where position = 4`;
    await expect(start()).rejects.toThrow(/"main" cannot be upgraded .* up to position 3.* unchanged/);
    await sql`update orrery.events set repo = -repo where position = 4`;
    expect(await sql`select * from orrery.events order by position, part`).toEqual(rows);

    messages.length = 0;
    await Promise.all([start(), start()]);
    expect(messages).toEqual([expect.stringMatching(/^Upgrading the database .* "main" \(1 of 1\)/)]);

    const { repo, position: head } = rows[rows.length - 1];
    const parts = [];
    for await (const page of readParts(sql, repo, { position: 1, part: 0 }, head)) parts.push(...page);
    const hexOf = (bytes?: Uint8Array) => bytes && Buffer.from(bytes).toString("hex");
    expect(parts.map(({ bytes }) => hexOf(bytes))).toEqual(rows.map(({ bytes }) => hexOf(bytes)));
    for (const { author, request_id, digest, response } of rows.filter((row) => row.request_id)) {
      const receipt = await findReceipt(sql, repo, author.toString(), request_id.toString());
      expect([receipt?.digest, receipt?.response].map(hexOf)).toEqual([digest.subarray(0, 8), response].map(hexOf));
    }

    // The old store wakes up, and can take no lease again.
    const leaders = await sql`select * from orrery.store_leaders`;
    process.kill(old.pid, "SIGCONT");
    await expect.poll(old.output, PATIENTLY).toContain("does not exist");
    expect(await sql`select * from orrery.store_leaders`).toEqual(leaders);
    await old.kill("SIGTERM");
    await expect(up(release, postgresUrl)).rejects.toThrow("Run a newer Orrery");

    const { address } = await up(today, postgresUrl);
    await today.command(address, "verify");
    await using session = await today.sdk.connect(address, { user: "ann" });
    const tx = await session.openTransaction();
    const [ship] = (await tx.getResource(NORTH)).contents[1].ships;
    expect(ship.masts).toBe(20);
    ship.masts = 21;
    await expect(tx.commit({ requestId: "masts 20" })).rejects.toMatchObject({ code: "REQUEST_REUSED" });
    await tx.commit();
    (await harbourOf(tx, SOUTH)).ships[0].masts = 2;
    await expect(tx.commit()).rejects.toMatchObject({ code: "LOCKED" });
  },
);
