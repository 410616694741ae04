import { connect, type ModelObject, type PackageDescription, type Session, type Transaction } from "@orrery/client";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { startOrrery, type Orrery } from "../harness/index.js";
import { idOf, race } from "./items.js";

const invariants = (
  details: Record<string, string>,
): { source: string; details: { key: string; value: string }[] }[] => [
  { source: "urn:orrery:invariants", details: Object.entries(details).map(([key, value]) => ({ key, value })) },
];

const CREW: PackageDescription = {
  nsUri: "urn:test:crew",
  name: "crew",
  classes: [
    {
      name: "Person",
      annotations: invariants({ adult: "self.age >= 18", junior: "!has(self.boss) || self.boss.age > self.age" }),
      features: [
        { name: "name", type: "EString", lowerBound: 1 },
        { name: "badge", type: "EString", id: true },
        { name: "age", type: "EInt", lowerBound: 1, defaultLiteral: "30" },
        { name: "boss", type: "Person" },
        { name: "staff", type: "Person", containment: true, upperBound: -1 },
      ],
    },
    {
      name: "Pilot",
      superTypes: ["Person"],
      features: [{ name: "licences", type: "EString", lowerBound: 2, upperBound: -1 }],
    },
    { name: "Odd", annotations: invariants({ broken: "self >", partial: "self.container().name == 'x'" }) },
  ],
};

let orrery: Orrery;
beforeAll(async () => void (orrery = await startOrrery()));
afterAll(() => orrery.stop());

interface Crew {
  url: string;
  session: Session;
  view: Transaction;
  add: (path: string, values: Record<string, unknown>, className?: string) => Promise<ModelObject>;
}

async function crew(given?: string): Promise<Crew> {
  const url = given ?? (await orrery.createRepository());
  const session = await connect(url);
  onTestFinished(() => session.close());
  await session.registerPackages([CREW]);
  const view = await session.openTransaction();
  const add: Crew["add"] = async (path, values, className = "Person") => {
    const object = view.create(className, values);
    (await view.getOrCreateResource(path)).contents.push(object);
    return object;
  };
  return { url, session, view, add };
}

test("META-7 validation reports lower bounds, duplicate IDs and invariants for each object", async () => {
  const { session, view, add } = await crew();
  const ann = await add("/crew/a", { name: "Ann", badge: "1", age: 20 });
  const bob = await add("/crew/a", { badge: "1", age: 17, licences: ["A"] }, "Pilot");
  const cy = await add("/crew/more/b", { name: "Cy", badge: "1", boss: ann });
  await add("/valid", { name: "Di", badge: "1" });
  const { position } = await view.commit();
  const check = async (path: string, at?: number): Promise<string[]> =>
    (await session.validation.check(path, { at })).map((x) => `${x.path} ${x.object} ${x.kind} ${x.rule}`).sort();
  const expected = [
    `/crew/a ${idOf(ann)} duplicateId badge`,
    ...["duplicateId badge", "invariant adult", "lowerBound licences", "lowerBound name"].map(
      (what) => `/crew/a ${idOf(bob)} ${what}`,
    ),
    `/crew/more/b ${idOf(cy)} invariant junior`,
  ].sort();
  expect(await check("/")).toEqual(expected);
  expect(await check("/valid")).toEqual([]);
  expect(await session.validation.check("/crew", { limit: 2 })).toHaveLength(2);
  await expect(check("/none")).rejects.toMatchObject({ code: "NOT_FOUND" });

  ann.age = 50;
  await view.commit();
  expect(await check("/crew/more/b")).toEqual([]);
  expect(await check("/crew", position)).toEqual(expected);
});

test("META-7 an invariant that cannot be evaluated is reported with the reason", async () => {
  const { session, view, add } = await crew();
  await add("/odd", {}, "Odd");
  await view.commit();
  expect((await session.validation.check()).map(({ message }) => message)).toEqual([
    expect.stringMatching(/broken is unusable.*column 7/),
    expect.stringMatching(/partial cannot be evaluated.*is null/),
  ]);
});

test("META-7 an enforcing branch refuses a commit that leaves an object invalid, and keeps its changes", async () => {
  const { session, view, add } = await crew();
  await add("/old", {});
  const ann = await add("/crew", { name: "Ann", age: 40 });
  await view.commit();
  await session.validation.setEnforced("MAIN", true);
  await orrery.restart();
  expect(await session.validation.enforcedBranches()).toEqual(["MAIN"]);

  const bob = await add("/crew", { age: 45, boss: ann });
  await expect(view.commit()).rejects.toMatchObject({
    code: "INVALID_MODEL",
    problems: [
      { object: idOf(bob), feature: "name" },
      { object: idOf(bob), message: expect.stringContaining("junior") as string },
    ],
  });
  bob.name = "Bob";
  ann.age = 50;
  await view.commit();

  bob.age = 5;
  await expect(view.commit()).rejects.toThrow("adult");
  await session.validation.setEnforced("MAIN", false);
  expect(await view.commit()).toMatchObject({ stored: true });
});

test("META-7 an enforcing branch refuses an ID that is set, or moved in, twice", async () => {
  const { url, session, view, add } = await crew();
  await session.validation.setEnforced("MAIN", true);
  const [ann, bob] = [await add("/a", { name: "Ann", badge: "1" }), await add("/a", { name: "Bob", badge: "2" })];
  const cy = await add("/b", { name: "Cy", staff: [view.create("Person", { name: "Di", badge: "1" })] });
  await view.commit();

  bob.badge = "1";
  await expect(view.commit()).rejects.toMatchObject({ problems: [{ object: idOf(bob), feature: "badge" }] });
  ann.badge = "2";
  await view.commit();
  ann.staff = [cy];
  (await view.getResource("/b")).contents.length = 0;
  await expect(view.commit()).rejects.toThrow('badge "1" is also the ID of');
  view.rollback();

  const rivals = await Promise.all([crew(url), crew(url), crew(url)]);
  for (const rival of rivals) await rival.add("/a", { name: "Rival", badge: "3" });
  expect((await race(...rivals)).map(({ code }) => code)).toEqual(["INVALID_MODEL", "INVALID_MODEL"]);
});

test("META-7 enforcement holds for the chosen branch only, merges into it included", async () => {
  const { session, view, add } = await crew();
  await add("/crew", { name: "Ann", badge: "1" });
  await view.commit();
  await session.validation.setEnforced("MAIN", true);
  await session.branches.create("draft");
  const draft = await session.openTransaction({ branch: "draft" });
  const { contents } = await draft.getResource("/crew");
  contents.push(draft.create("Person"));
  await draft.commit();
  expect(await session.validation.check("/", { branch: "draft" })).toMatchObject([{ rule: "name" }]);
  await view.merge("draft");
  await expect(view.commit()).rejects.toMatchObject({ code: "INVALID_MODEL" });

  await session.validation.setEnforced("draft", true);
  contents.push(draft.create("Person", { name: "Bob", badge: "1" }));
  await expect(draft.commit()).rejects.toThrow("MAIN/draft takes only valid objects");
  await session.branches.delete("draft");
  expect(await session.validation.enforcedBranches()).toEqual(["MAIN"]);
});

test("TX-24 a transaction finds the violations that it would add, also in objects that it has not loaded", async () => {
  const { url, session, view, add } = await crew();
  const boss = await add("/crew", { name: "Boss", age: 50, badge: "badge-1" });
  await add("/crew", { name: "Clerk", age: 40, boss, badge: "7" });
  const child = await add("/crew", { name: "Child", age: 9 });
  const guest = await add("/guests", { name: "Guest", staff: [view.create("Person", { name: "Aide", badge: "7" })] });
  await view.commit();
  const before = (await session.validation.check()).map(({ message }) => message);

  const { view: tx } = await crew(url);
  const found = async (): Promise<string[]> => (await tx.validate()).map(({ kind, rule }) => `${kind} ${rule}`).sort();
  (await tx.getObject(idOf(child))).age = 10;
  expect(await found()).toEqual([]);
  const chief = await tx.getObject(idOf(boss));
  chief.age = 35;
  expect(await found()).toEqual(["invariant junior"]);
  (await tx.getObject(idOf(child))).staff.push(tx.create("Person", { badge: "badge-1" }));
  expect(await found()).toEqual(["duplicateId badge", "invariant junior", "lowerBound name"]);
  chief.staff.push(await tx.getObject(idOf(guest)));
  const added = await tx.validate();
  expect(added).toHaveLength(4);

  await tx.commit();
  const after = await session.validation.check();
  expect(after.filter(({ message }) => !before.includes(message))).toEqual(expect.arrayContaining(added));
});
