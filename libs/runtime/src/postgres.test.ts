import { expect, onTestFinished, test } from "vitest";
import { provideServers } from "../../../test/harness/index.js";
import { migrate, openPostgres } from "./postgres.js";

const MIGRATIONS = ["create table shop.items (id integer)", "insert into shop.items values (1)"];

test("replicas that start at once migrate once, a failed migration changes nothing, and a newer format is refused", async () => {
  const sql = openPostgres((await provideServers()).postgresUrl, { name: "test", connections: 6 });
  onTestFinished(() => sql.end());
  await Promise.all(Array.from({ length: 6 }, () => migrate(sql, "shop", MIGRATIONS)));
  await expect(migrate(sql, "shop", [...MIGRATIONS, "delete from shop.items", "nonsense"])).rejects.toThrow(/syntax/);
  expect(await sql`select from shop.items`).toHaveLength(1);
  await expect(migrate(sql, "shop", MIGRATIONS.slice(0, 1))).rejects.toThrow(/format 2.*up to 1\. Run a newer/);
});

test("a start on a database that does not exist blames the URL", async () => {
  const sql = openPostgres(new URL("absent", (await provideServers()).postgresUrl).href, {
    name: "test",
    connections: 1,
  });
  onTestFinished(() => sql.end());
  await expect(migrate(sql, "shop", MIGRATIONS)).rejects.toThrow(/"absent" does not exist\)\. Check its URL/);
});

test.each(["postgres://ann:1/hunter2@db/orrery", "postgres://ann:hunter2@db/orrery?sslrootcert=/no/such/file"])(
  "%s is refused quietly",
  (url) => {
    const open = (): unknown => openPostgres(url, { name: "test", connections: 1 });
    expect(open).toThrow(/The PostgreSQL URL (is malformed|names the file \/no\/such\/file)/);
    expect(open).not.toThrow(/hunter2/);
  },
);
