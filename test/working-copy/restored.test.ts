/** A server that has gone back to an older state, and so has lost commits that the working copies have. */
import { renameSync } from "node:fs";
import { join } from "node:path";
import { connect } from "@orrery/client";
import postgres from "postgres";
import { afterAll, beforeAll, expect, inject, test } from "vitest";
import { startOrrery, temporaryFolder, type Orrery } from "../harness/index.js";
import { shop } from "../interop/shops.js";
import { clone, PROJECT, reconnect, startTeam, type Member, type Team } from "./team.js";

let orrery: Orrery;
beforeAll(async () => void (orrery = await startOrrery()));
afterAll(() => orrery.stop());

/** Saves a repository's state. The function that it returns goes back to that. */
type Keep = (url: string) => Promise<() => Promise<void>>;

const backUp: Keep = async (url) => {
  const name = new URL(url).pathname.slice(1);
  const file = join(temporaryFolder(), "backup");
  await orrery.operate((operator) => operator.backup(name, file));
  return () =>
    orrery.operate(async (operator) => {
      await operator.deleteRepository(name);
      await operator.restore(name, file);
    });
};

/** Unlike a restore, this keeps the repository's incarnation. */
const copyDatabase: Keep = async () => {
  const database = orrery.namespace;
  const whileStopped = async (...statements: string[]): Promise<void> => {
    await orrery.stop();
    const sql = postgres(inject("postgresUrl"), { max: 1 });
    for (const statement of statements) await sql.unsafe(statement);
    await sql.end();
    await orrery.restart();
  };
  await whileStopped(`create database ${database}_old template ${database}`);
  return () => whileStopped(`drop database ${database}`, `alter database ${database}_old rename to ${database}`);
};

function addBranch(member: Member, name: string): void {
  member.edit("main.shop", ["</shop:Shop>", `  <branches name="${name}"/>\n</shop:Shop>`]);
}

async function afterGoingBack(team: Team, goBack: () => Promise<void>): Promise<Team> {
  for (const { session } of [team.ann, team.bob]) await session.close();
  await goBack();
  return reconnect(team.ann.session.url, team);
}

test.for([
  ["restored from a backup", backUp],
  ["on an older copy of its database", copyDatabase],
] as const)("WORK-16 a server that is %s is noticed, and two colleagues bring back what it lost", async ([, keep]) => {
  const url = await orrery.createRepository();
  const first = await startTeam(url);
  const goBack = await keep(url);
  const before = await reconnect(url, first);
  for (const { session } of [first.ann, first.bob]) await session.close();
  addBranch(before.ann, "east");
  before.ann.edit("main.shop", ['note="round"/>', 'note="round">\n    <tags>hot</tags>\n  </items>']);
  before.ann.write("new/south.shop", shop('  <branches name="harbour"/>'));
  renameSync(before.ann.file("notes.txt"), before.ann.file("read me.txt"));
  await before.ann.commit();
  await before.bob.pull();
  addBranch(before.bob, "west");
  await before.bob.commit();
  const { position } = before.bob.session;
  before.bob.edit("main.shop", ['stock="2"', 'stock="20"']);

  const { ann, bob, converge } = await afterGoingBack(before, goBack);
  const cyd = await clone(url, "cyd");
  for (let count = 1; cyd.session.position <= position; count++) {
    cyd.write("notes.txt", `${PROJECT["notes.txt"]}${count}\n`);
    cyd.edit("more/north.shop", [/stock="\d+"/.exec(cyd.read("more/north.shop"))[0], `stock="${count}0"`]);
    await cyd.commit();
  }
  for (const member of [ann, bob]) {
    const { files, copy, session } = member;
    for (const call of [
      () => member.commit(),
      () => member.pull(),
      () => copy.status(session),
      () => copy.sync(() => connect(url)),
    ]) {
      await expect(call()).rejects.toThrow("orrery pull --recover");
    }
    expect(member.files).toEqual(files);
  }
  for (const { copy, session } of [ann, bob]) expect(await copy.recover(session)).toMatchObject({ conflicts: [] });
  const files = await converge();
  expect(Object.keys(files)).toEqual(["main.shop", "more/north.shop", "new/south.shop", "read me.txt"]);
  expect(files["main.shop"].match(/hot|"20"|east|west/g)).toEqual(["hot", '"20"', "east", "west"]);
  expect(files["new/south.shop"].match(/harbour/g)).toHaveLength(1);
  expect([files["read me.txt"], files["more/north.shop"]]).toEqual([
    cyd.read("notes.txt"),
    cyd.read("more/north.shop"),
  ]);
});

test("WORK-16 a backup from before the first commit gets the project and its package back, once", async () => {
  const url = await orrery.createRepository();
  const goBack = await backUp(url);
  const { ann, bob, converge } = await afterGoingBack(await startTeam(url), goBack);
  for (const { copy, session } of [ann, bob]) expect(await copy.recover(session)).toMatchObject({ conflicts: [] });
  expect(await converge()).toEqual(PROJECT);
});

test("WORK-16 open conflicts and the signs of a stale editor outlast a recovery", async () => {
  const url = await orrery.createRepository();
  const team = await startTeam(url);
  team.ann.edit("notes.txt", ["one", "Ann's"]);
  team.ann.edit("main.shop", ['stock="1"', 'stock="10"']);
  await team.ann.commit();
  const goBack = await backUp(url);
  addBranch(team.ann, "east");
  await team.ann.commit();
  team.bob.edit("notes.txt", ["one", "Bob's"]);
  await team.bob.pull();

  const { bob } = await afterGoingBack(team, goBack);
  bob.write("main.shop", PROJECT["main.shop"].replace("flat", "deep"));
  expect(await bob.copy.recover(bob.session)).toMatchObject({ conflicts: [{ path: "notes.txt" }] });
  expect(bob.read("main.shop")).toMatch(/stock="10".*deep.*east/s);
});

test("WORK-16 the files are read anew if the repository has numbered their package differently", async () => {
  const url = await orrery.createRepository();
  const goBack = await backUp(url);
  const { ann } = await afterGoingBack(await startTeam(url), goBack);
  await ann.session.registerPackages([{ name: "other", nsUri: "urn:other", classes: [{ name: "Other" }] }]);
  await ann.copy.recover(ann.session);
  await ann.commit();
  expect((await clone(url, "cyd")).files).toEqual(PROJECT);
});
