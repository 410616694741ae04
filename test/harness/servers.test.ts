import postgres from "postgres";
import { expect, test } from "vitest";
import { provideServers } from "./index.js";

test("every caller gets a database and a namespace of its own", async () => {
  const [first, second] = await Promise.all([provideServers(), provideServers()]);
  expect(first.namespace).not.toBe(second.namespace);
  const sql = postgres(first.postgresUrl);
  const [row] = await sql`select current_database() as name`;
  await sql.end();
  expect(row?.name).toBe(first.namespace);
});
