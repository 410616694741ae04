import { connect } from "@orrery/client";
import { presenceMethods } from "@orrery/protocol";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { RawClient } from "../behaviour/raw-client.js";
import { Company } from "../behaviour/realms.js";
import { startOrrery, type Orrery } from "../harness/index.js";
import { startReplica } from "../harness/replica.js";

let orrery: Orrery;
beforeAll(async () => {
  orrery = await startOrrery();
});
afterAll(() => orrery.stop());

test("the users of a repository are listed across replicas, for as long as they are connected", async () => {
  const replica = await startReplica(orrery);
  onTestFinished(() => replica.stop());
  const elsewhere = `orrery://127.0.0.1:${replica.port}/main`;
  const before = Date.now();
  await using ada = await connect(orrery.url, { user: "ada" });
  await using adaAgain = await connect(elsewhere, { user: "ada" });
  await using stranger = await connect(await orrery.createRepository(), { user: "stranger" });
  const bob = await connect(elsewhere, { user: "bob" });

  const listed = async (): Promise<string[]> => (await ada.connectedUsers()).map((x) => `${x.user} ${x.sessions}`);
  await expect.poll(listed).toEqual(["ada 2", "bob 1"]);
  expect((await stranger.connectedUsers())[0].since.getTime()).toBeGreaterThanOrEqual(before);
  await Promise.all([bob.close(), adaAgain.close()]);
  await expect.poll(listed).toEqual(["ada 1"]);
});

test("a secured repository tells only those who have logged in", async () => {
  await using company = await Company.found(orrery);
  expect(await company.admin.connectedUsers()).toContainEqual(expect.objectContaining({ user: "Administrator" }));
  const raw = new RawClient(company.url);
  onTestFinished(() => raw.client.close());
  await expect(raw.call(presenceMethods.listConnectedUsers, {})).rejects.toThrow(/UNAUTHENTICATED|log in/i);
});
