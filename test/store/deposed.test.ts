import { expect, test } from "vitest";
import { resource, StoreFixture } from "./fixture.js";

test("TX-19 a deposed leader whose large append meets its successor's rows is only UNAVAILABLE", async () => {
  const { store } = await StoreFixture.start();
  await store.commit([resource("first")]);
  let answer: Promise<unknown> | undefined;
  await store.sql.begin(async (sql) => {
    await sql`insert into orrery.events values (4, 0, 1, 0, 0, '', '', '', '', '', '')`;
    await sql`update orrery.repositories set epoch = epoch + 1, position = 4`;
    const many = Array.from({ length: 1000 }, (_, index) => resource(`r${index}`));
    answer = store.commit(many).catch((error: unknown) => error);
    await expect
      .poll(() => sql`select from pg_locks where not granted and transactionid = pg_current_xact_id()::xid`)
      .toHaveLength(1);
  });
  expect(await answer).toMatchObject({ code: "UNAVAILABLE" });
});
