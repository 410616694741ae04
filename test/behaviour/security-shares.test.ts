import { status, type ServiceError } from "@grpc/grpc-js";

import { securityMethods } from "@orrery/protocol";
import postgres from "postgres";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { startOrrery, type Orrery } from "../harness/index.js";
import { RawClient } from "./raw-client.js";
import { codeOf, Company, tree } from "./realms.js";

let orrery: Orrery;
beforeAll(async () => void (orrery = await startOrrery()));
afterAll(() => orrery.stop());

test("SEC-34 one user's slow searches leave connections to the database for the others", async () => {
  await using company = await Company.found(orrery);
  const view = await (await company.hire("greedy", [tree("READ", "/shop")])).openView();
  const top = await view.getObject(company.id("top"));
  const sql = postgres(orrery.postgresUrl, { max: 2 });
  onTestFinished(() => sql.end());
  let searches: Promise<unknown> | undefined;
  // While the table is locked, every search for references holds its connection.
  await sql.begin(async (locking) => {
    await locking`lock table orrery.ref_groups in access exclusive mode`;
    searches = Promise.all(Array.from({ length: 40 }, () => view.query.references(top)));
    const waiting = async () =>
      (await sql`select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`).count;
    await expect.poll(waiting).toBeGreaterThanOrEqual(4);
    await using other = await company.admin.openView();
    expect(await other.query.instances("Item")).toHaveLength(6);
    expect(await waiting()).toBe(4);
  });
  await searches;
});

test("SEC-34 one client's guesses at many names leave room, and turns, for a user who changes a password", async () => {
  await using company = await Company.found(orrery);
  const raw = new RawClient(company.url);
  onTestFinished(() => raw.client.close());
  const answers: number[] = [];
  const count = (wanted: number) => answers.filter((code) => code === wanted).length;
  for (let name = 0; name < 300; name++) {
    raw
      .call(securityMethods.login, { user: `guess-${name}`, password: "wrong", idToken: "", nonceSecret: "" })
      .catch(({ code }: ServiceError) => answers.push(code));
  }
  await expect.poll(() => count(status.UNAVAILABLE)).toBeGreaterThan(100);
  expect(await codeOf(company.admin.security.changePassword("wrong", "new"))).toBe("PERMISSION_DENIED");
  expect(count(status.UNAUTHENTICATED)).toBeLessThan(100);
});
