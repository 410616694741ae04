import { afterAll, beforeAll, expect, test } from "vitest";
import { startOrrery, type Orrery } from "../harness/index.js";
import { idOf } from "./items.js";
import { codeOf, Company, listOf, refusalOf, tree } from "./realms.js";

let orrery: Orrery;
beforeAll(async () => void (orrery = await startOrrery()));
afterAll(() => orrery.stop());

const holdersIn = async ({ admin }: Company) => {
  await using view = await admin.openView();
  return [...new Set((await view.locks.list()).locks.map(({ user }) => user))].sort();
};

test("SEC-31 a reader's lock on everything leaves the realm out, so the reader can be locked out at once", async () => {
  await using company = await Company.found(orrery);
  const view = await (await company.hire("auditor", [tree("READ", "/")])).openView();
  await view.locks.enableDurability();
  await view.locks.lock(await view.getNode("/"), { type: "read", recursive: true });
  const realm = await view.getResource("/security");
  for (const object of [realm, realm.contents[0]]) {
    expect(await codeOf(view.locks.lock(object, { type: "read" }))).toBe("PERMISSION_DENIED");
  }
  expect(await codeOf(company.edit(async (tx) => ((await tx.getObject(company.id("a"))).count = 1)))).toBe("LOCKED");

  await company.editRealm((edit) => edit.add("User", "newcomer"));
  await company.editRealm((edit) => (edit.get("User", "auditor").locked = true));
  // A locked account may come back.
  expect(await holdersIn(company)).toEqual(["auditor"]);
});

test("SEC-31 the locks and areas of a user who is removed or renamed end with that commit, for good", async () => {
  await using company = await Company.found(orrery);
  for (const [user, item] of Object.entries({ leaver: "a", renamed: "b", stayer: "plan" })) {
    const session = await company.hire(user, [tree("WRITE", "/shop"), tree("WRITE", "/vault")]);
    const durable = await session.openView();
    await durable.locks.enableDurability();
    await durable.locks.lock([company.id(item)]);
    await durable.close();
    await (await session.openView()).locks.lock([company.id("leaf")], { type: "read" });
  }
  await company.editRealm((realm) => {
    realm.get("User", "renamed").name = "another";
  });
  await company.editRealm((realm) => realm.remove(realm.get("User", "leaver")));
  await company.edit(async (tx) => {
    for (const item of ["a", "b"]) (await tx.getObject(company.id(item))).count = 1;
  });
  await orrery.restart();
  expect(await holdersIn(company)).toEqual(["stayer"]);
  expect((await company.admin.locks.areas()).map(({ user }) => user)).toEqual(["stayer"]);
});

test("SEC-31 an administrator can lock the realm, until they are one no longer", async () => {
  await using company = await Company.found(orrery);
  const deputy = await company.hire("deputy", [tree("READ", "/")]);
  await company.editRealm((realm) => {
    listOf(realm.get("User", "deputy"), "groups").push(realm.get("Group", "Administrators"));
  });
  await using realm = await deputy.security.openRealm();
  const view = await deputy.openView();
  await view.locks.lock([idOf(realm.get("Group", "Users")), company.id("a")], { type: "read" });
  const rename = () => company.editRealm((edit) => (edit.get("Group", "Users").name = "Everybody"));
  expect((await refusalOf(rename())).message).toContain("orrery unlock --break /security --recursive");

  await company.editRealm((edit) => (edit.get("User", "deputy").groups = []));
  await rename();
  expect((await view.locks.list()).locks.map(({ id }) => id)).toEqual([company.id("a")]);
});

test("SEC-18 a live subscriber hears nothing of others' locks on hidden objects", async () => {
  await using company = await Company.found(orrery);
  const outsider = await company.hire("outsider", [tree("WRITE", "/shop")]);
  const view = await outsider.openView();
  const notices: string[] = [];
  view.locks.on("change", ({ ids }) => notices.push(...ids));
  const events: string[] = [];
  const stop = new AbortController();
  const following = (async () => {
    for await (const event of outsider.events({ signal: stop.signal })) events.push(JSON.stringify(event));
  })().catch(() => undefined);

  const { locks } = await company.admin.openView();
  const lockAndWait = async (shown: string, ...hidden: string[]) => {
    await locks.lock([shown, ...hidden].map((name) => company.id(name)));
    await expect.poll(() => notices).toContain(company.id(shown));
    await expect.poll(() => events.join()).toContain(company.id(shown));
  };
  // Once the first has arrived, the subscriptions are live and no longer read the log.
  await lockAndWait("top");
  await locks.lock([company.id("plan")]);
  await lockAndWait("a", "step");
  await locks.unlock();
  await lockAndWait("b");
  stop.abort();
  await following;
  for (const name of ["plan", "step"]) expect([...notices, ...events].join()).not.toContain(company.id(name));
});
