import { execFileSync } from "node:child_process";
import { mkdtemp, open as openFile, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { connect, meta, type ModelObject, type PackageDescription, type Session } from "@orrery/client";
import { exportFiles, importFiles } from "@orrery/files";
import postgres from "postgres";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { startOrrery, type Orrery } from "../harness/index.js";
import { collect } from "./items.js";
import { BOOK, CITY, ECORE, expectFailure, withExample } from "./library-cli.js";

let orrery: Orrery;
let folder: string;
beforeAll(async () => {
  orrery = await startOrrery();
  folder = await mkdtemp(join(tmpdir(), "orrery-evolution-"));
});
afterAll(() => Promise.all([orrery.stop(), rm(folder, { recursive: true })]));

type Features = Record<string, Record<string, unknown> | undefined>;
const many = { upperBound: -1 };
const FIRST: Features = {
  name: { type: "EString" },
  year: { type: "EString" },
  count: { type: "EInt" },
  tags: { type: "EString", ...many },
  size: { type: "Size" },
  parts: { type: "Thing", containment: true, ...many },
  link: { type: "Thing" },
};

/** The first version, but for these features, these literals and the class Extra. */
function version(
  changed: Features = {},
  literals = "S M L",
  extra: object[] = [{ name: "Extra" }],
): PackageDescription {
  const features = Object.entries({ ...FIRST, ...changed }).flatMap(([name, rest]) =>
    rest ? [{ name, ...rest }] : [],
  );
  const size = { name: "Size", literals: literals.split(" ").map((name, value) => ({ name, value })) };
  return { nsUri: "urn:things", name: "things", classes: [{ name: "Thing", features }, ...extra], dataTypes: [size] };
}
const NUMERIC_YEAR = version({ year: { type: "EInt" } });

async function open(url: string): Promise<Session> {
  const session = await connect(url);
  onTestFinished(() => session.close());
  return session;
}

async function edit(session: Session, branch?: string) {
  const tx = await session.openTransaction({ branch });
  const { contents } = await tx.getResource("/things");
  return { tx, contents, top: contents[0]!, part: contents[0]!.parts?.[0] };
}

async function things(): Promise<Session> {
  const session = await open(await orrery.createRepository());
  await session.registerPackages([version()]);
  const tx = await session.openTransaction();
  const part = tx.create("Thing", { name: "part", year: "1999", size: "L" });
  const top = tx.create("Thing", {
    name: "top",
    year: "2001",
    count: 3,
    tags: ["a", "b"],
    size: "M",
    parts: [part],
    link: part,
  });
  (await tx.createResource("/things")).contents.push(top, tx.create("Extra"));
  await tx.commit();
  return session;
}

test("META-5 additions and widenings need no migration, and reach connected clients", async () => {
  const session = await things();
  const { tx, top } = await edit(await open(session.url));
  top.tags.push("c");
  const wider = { note: { type: "EString" }, count: { type: "ELong" }, name: { type: "EString", ...many } };
  const next = version(
    { ...wider, link: { type: "Thing", opposite: "linked" }, linked: { type: "Thing", opposite: "link" } },
    "S M L XL",
  );
  const { position, evolved } = await session.evolvePackages([next]);
  expect(evolved).toEqual(["urn:things"]);
  await tx.waitFor(position);
  expect([top.count, [...top.name], top.size, top.parts[0].linked === top]).toEqual([3n, ["top"], "M", true]);
  Object.assign(top, { note: "new", size: "XL" });
  await tx.commit();

  await orrery.restart();
  const fresh = (await edit(await open(session.url))).top;
  expect([fresh.note, fresh.size, [...fresh.tags]]).toEqual(["new", "XL", ["a", "b", "c"]]);
  expect(await session.evolvePackages([next])).toMatchObject({ stored: false });
  expect(await session.registerPackages([next])).toMatchObject({ registered: [] });
});

test("META-5 anything else is refused with the objects affected, until its migration is stated", async () => {
  const session = await things();
  const next = version(
    { name: undefined, title: { type: "EString" }, year: { type: "EInt" }, tags: undefined },
    "S BIG",
    [],
  );
  const refusal = await session.evolvePackages([next]).catch((error) => error);
  expect(refusal.problems.map(({ message }: { message: string }) => message)).toEqual([
    "Extra is gone: rename or drop it (1 object affected)",
    "Thing.name is gone: rename or drop it (2 objects affected)",
    "Thing.year changes from EString to EInt: convert it (2 objects affected)",
    "Thing.tags is gone: rename or drop it (1 object affected)",
    "Size.M, a value of Thing.size, is gone: rename or drop it (1 object affected)",
    "Size.L, a value of Thing.size, is gone: rename or drop it (1 object affected)",
  ]);
  const stated = {
    rename: { "Thing.name": "title", "Size.M": "BIG", "Size.L": "BIG" },
    drop: ["Extra", "Thing.tags"],
    convert: ["Thing.year"],
  };
  await expect(session.evolvePackages([next], { ...stated, drop: [...stated.drop, "Thing.tgas"] })).rejects.toThrow(
    "drop Thing.tgas",
  );

  const { tx, contents, top, part } = await edit(session);
  part.year = "unknown";
  const { position } = await tx.commit();
  await expect(session.evolvePackages([next], stated)).rejects.toThrow(
    'Thing "part": year is "unknown", which is no EInt',
  );
  expect(session.position).toBe(position);
  part.year = "1999";
  await tx.commit();
  await tx.waitFor((await session.evolvePackages([next], stated)).position);
  expect([top.title, top.year, top.size, part.size, contents.length]).toEqual(["top", 2001, "BIG", "BIG", 1]);
  expect(meta(top).class.features.map(({ name }) => name)).not.toContain("tags");
});

test("META-5 joined literals count once in a list, and a default goes where it is joined", async () => {
  const session = await things();
  const sizes = { sizes: { type: "Size", ...many } };
  await session.evolvePackages([version(sizes)]);
  const { tx, top } = await edit(session);
  Object.assign(top, { size: "S", sizes: ["S", "M", "L"] });
  await tx.commit();
  await tx.waitFor((await session.evolvePackages([version(sizes, "M L")], { rename: { "Size.S": "L" } })).position);
  expect([top.size, [...top.sizes]]).toEqual(["L", ["L", "M"]]);
});

test("META-5 a large object is not converted to its digest", async () => {
  const session = await things();
  await session.evolvePackages([version({ manual: { type: "LargeText" } })]);
  const { tx, top } = await edit(session);
  top.manual = "Read me";
  await tx.commit();
  for (const type of ["EString", "LargeBinary"]) {
    const evolving = session.evolvePackages([version({ manual: { type } })], { convert: ["Thing.manual"] });
    await expect(evolving).rejects.toThrow("manual cannot turn into or from a large object");
  }
});

test("QRY-7 a timeout that is no number is refused as such", async () => {
  const { tx } = await edit(await things());
  await expect(async () => await tx.query.where("Thing", "true", { timeoutMs: NaN })).rejects.toThrow("cannot be NaN");
});

test("TX-17 DUR-3 saved changes are restored into their lock area, across a new version", async () => {
  const session = await things();
  await session.branches.create("draft");
  const [friday, draft] = [await edit(session), await edit(session, "draft")];
  const [file, other] = [join(folder, "friday"), join(folder, "draft")];
  await friday.tx.locks.lock(friday.top);
  const area = await friday.tx.locks.enableDurability();
  friday.top.count = 4;
  await Promise.all([friday.tx.save(file), draft.tx.save(other)]);
  await friday.tx.close();
  await session.evolvePackages([version({ count: { type: "ELong" } })]);

  const { locks } = await open(session.url);
  const monday = await locks.restoreTransaction(area, file, { autoRelease: false });
  await monday.commit();
  expect([(await edit(await open(session.url))).top.count, monday.locks.held.length]).toEqual([4n, 1]);
  await monday.close();
  await expect(locks.restoreTransaction(area, other)).rejects.toThrow("was saved on MAIN/draft");
});

test("META-6 the past and other branches keep their version, and the projections can be rebuilt", async () => {
  const session = await things();
  await session.tags.create("old");
  await session.branches.create("draft");
  await session.evolvePackages([NUMERIC_YEAR], { convert: ["Thing.year"] });
  expect((await orrery.cli(["rebuild"], { url: session.url })).status).toBe(0);
  const view = await (await open(session.url)).openView({ at: "old" });
  const [top] = (await view.getResource("/things")).contents;
  expect([top!.year, (await edit(session, "draft")).top.year]).toEqual(["2001", "2001"]);
  await view.switchTo({ at: null });
  expect(top!.year).toBe(2001);
  const { changes } = await session.compare("old", "MAIN");
  expect(changes.find(({ id }) => id === meta(top!).id)?.deltas.map(({ newValue }) => newValue)).toEqual([2001, null]);
});

test("META-6 edits from before a new version are stored, unless their feature was migrated", async () => {
  const session = await things();
  const [harmless, stale] = [await edit(session), await edit(session)];
  for (const { tx } of [harmless, stale]) await tx.setOptions({ passiveUpdates: false });
  await session.evolvePackages([NUMERIC_YEAR], { convert: ["Thing.year"] });
  harmless.top.count = 4;
  await harmless.tx.commit();
  expect([harmless.top.count, harmless.top.year]).toEqual([4, 2001]);
  stale.top.parts.push(stale.tx.create("Thing", { year: "2020" }));
  await expect(stale.tx.commit()).rejects.toThrow("year has been migrated");
});

test.each([
  ["MAIN", "draft"],
  ["draft", "MAIN"],
])("META-6 with a new version on %s and edits on %s, a merge works or says why it cannot", async (evolved, old) => {
  const session = await things();
  await session.branches.create("draft");
  await session.evolvePackages([NUMERIC_YEAR], { branch: evolved, convert: ["Thing.year"] });
  const behind = await edit(session, old);
  Object.assign(behind.top, { count: 4, year: "2002" });
  await behind.tx.commit();

  const { tx, top } = await edit(session);
  await expect(tx.merge("draft")).rejects.toThrow('Thing "top": year has been migrated');
  behind.top.year = "2001";
  await behind.tx.commit();
  await tx.merge("draft");
  await tx.commit();
  expect([top.count, top.year]).toEqual([4, 2001]);
  const back = await edit(session, "draft");
  await back.tx.merge("MAIN");
  await back.tx.commit();
  expect((await session.compare("MAIN", "draft")).changes).toEqual([]);
  expect((await edit(await open(session.url), "draft")).top.year).toBe(2001);
});

test("META-6 two different new versions of one package are not merged", async () => {
  const session = await things();
  await session.branches.create("draft");
  await session.evolvePackages([version({ a: { type: "EInt" } })]);
  await session.evolvePackages([version({ b: { type: "EInt" } })], { branch: "draft" });
  await expect((await edit(session)).tx.merge("draft")).rejects.toThrow("different new versions of urn:things");
});

test("META-5 META-6 package evolve shows the new form at the head, and an old tag exports in the old", async () => {
  const { run, text, json } = await withExample(orrery);
  await text("tag", "create", "v1");
  const file = join(folder, "library.ecore");
  const isbn = '<eStructuralFeatures xsi:type="ecore:EAttribute" name="isbn" eType="#//Genre"/>';
  const ecore = (await readFile(ECORE, "utf8"))
    .replace('name="title"', 'name="heading"')
    .replace("#//EInt", "#//EString");
  await writeFile(file, ecore.replace('name="Book">', `name="Book">${isbn}`));
  expectFailure(await run("package", "evolve", file), 1, "Book.title is gone: rename or drop it (3 objects affected)");
  await text("package", "evolve", file, "--rename", "Book.title=heading", "--convert", "Book.pages");
  expect((await json("show", BOOK)).features).toMatchObject({ heading: "Frankenstein", pages: "280" });
  const exported = async (...at: string[]): Promise<string> => {
    await text("export", CITY, "--out", folder, ...at);
    return readFile(join(folder, "city.library"), "utf8");
  };
  expect(await exported("--at", "v1")).toContain('title="Frankenstein"');
  expect(await exported()).toContain('heading="Frankenstein"');
});

test("META-5 a migration is refused by a lock, unless it is made in the lock's area", async () => {
  const { run, text, json } = await withExample(orrery);
  const file = join(folder, "locked.ecore");
  await writeFile(file, (await readFile(ECORE, "utf8")).replace("#//EInt", "#//EString"));
  const { area } = await json<{ area: string }>("lock", BOOK);
  expectFailure(await run("package", "evolve", file, "--convert", "Book.pages"), 1, "lock");
  await text("package", "evolve", file, "--convert", "Book.pages", "--area", area);
  expect((await json("show", BOOK)).features).toMatchObject({ pages: "280" });
  expect(await json("locks")).toHaveLength(1);
});

test("TX-9 a refusal calls the objects that the transaction holds by their names", async () => {
  const { tx, top, part } = await edit(await things());
  top.parts.pop();
  await expect(tx.commit()).rejects.toThrow(
    `Thing "top" (${meta(top).id}), link: it still refers to Thing "part" (${meta(part).id})`,
  );
});

test("TIME-9 the history lists a new version like any other commit, whatever answer was stored with it", async () => {
  const session = await things();
  const { position } = await session.evolvePackages([NUMERIC_YEAR], { convert: ["Thing.year"], comment: "Numbers" });
  const { tx, top } = await edit(session);
  top.count = 4;
  await tx.commit();
  const sql = postgres(orrery.postgresUrl, { max: 1 });
  onTestFinished(() => sql.end());
  const expected = [{ changed: 1 }, { position, comment: "Numbers", changed: 2 }, { created: 4 }];
  expect(await collect(session.history())).toMatchObject(expected);
  await sql`update orrery.events set receipt = '' where repo = (select max(key) from orrery.repositories)`;
  expect(await collect(session.history())).toMatchObject(expected);
  expect(await collect(tx.history(top))).toMatchObject(expected);
  expect(await collect(session.history({ limit: 2 }))).toHaveLength(2);
  expect((await orrery.cli(["log"], { url: session.url })).stdout).toContain("Numbers");
});

test("TIME-9 a history of large commits is listed whole", async () => {
  const session = await things();
  const { tx, top } = await edit(session);
  for (let round = 0; round < 12; round++) {
    top.name = round % 2 === 0 ? "x".repeat(400_000) : "short";
    await tx.commit();
  }
  expect(await collect(session.history())).toHaveLength(13);
  expect(await collect(tx.history(top))).toHaveLength(13);
  expect(await collect(tx.history(top, { limit: 12 }))).toHaveLength(12);
});

test("META-8 identical new versions on two branches merge, and their migrations count once", async () => {
  const session = await things();
  const steps = (type: string) => ({ steps: { type, allowsDuplicates: true, ...many } });
  await session.evolvePackages([version(steps("EString"))]);
  const main = await edit(session);
  main.top.steps.push("1", "1");
  await main.tx.commit();
  await session.branches.create("draft");
  const draft = await edit(session, "draft");
  draft.top.steps.push("2");
  await draft.tx.commit();
  const next = version({ ...steps("EInt"), year: undefined, built: { type: "EInt" }, note: { type: "EString" } });
  const stated = { rename: { "Thing.year": "built" }, convert: ["Thing.year", "Thing.steps"] };
  for (const { tx } of [main, draft]) {
    await tx.waitFor((await session.evolvePackages([next], { ...stated, branch: tx.branch })).position);
  }
  Object.assign(draft.top, { note: "work", built: 2002 });
  await draft.tx.commit();
  main.top.steps.unshift(0);
  main.part.built = 1998;
  await main.tx.commit();
  await main.tx.merge("draft");
  await main.tx.commit();
  expect([main.top.note, main.top.built, main.part.built, [...main.top.steps]]).toEqual([
    "work",
    2002,
    1998,
    [0, 1, 1, 2],
  ]);
  await draft.tx.merge("MAIN");
  await draft.tx.commit();
  expect((await session.compare("MAIN", "draft")).changes).toEqual([]);
});

test("META-8 a branch that reaches the same version in one step merges too", async () => {
  const session = await things();
  await session.branches.create("draft");
  const last = version({ year: { type: "EInt" }, note: { type: "EString" } });
  await session.evolvePackages([NUMERIC_YEAR], { convert: ["Thing.year"] });
  await session.evolvePackages([last]);
  await session.evolvePackages([last], { convert: ["Thing.year"], branch: "draft" });
  const draft = await edit(session, "draft");
  Object.assign(draft.top, { note: "work", year: 2002 });
  await draft.tx.commit();
  const { tx, top } = await edit(session);
  await tx.merge("draft");
  await tx.commit();
  expect([top.note, top.year]).toEqual(["work", 2002]);
});

test("META-8 two branches that add the same elements in different steps merge, and go on merging", async () => {
  const session = await things();
  await session.branches.create("draft");
  const note = { note: { type: "EString" } };
  const extra = [{ name: "Extra" }, { name: "Label", features: [{ name: "size", type: "Size" }] }];
  const labels = { labels: { type: "Label", containment: true, ...many } };
  await session.evolvePackages([version(note)]);
  await session.evolvePackages([version(labels, "S M L XL", extra)], { branch: "draft" });
  const [main, draft] = [await edit(session), await edit(session, "draft")];
  main.top.note = "main";
  draft.top.labels.push(draft.tx.create("Label", { size: "XL" }));
  for (const { tx } of [main, draft]) {
    await tx.commit();
    const both = version({ ...note, ...labels }, "S M L XL", extra);
    await tx.waitFor((await session.evolvePackages([both], { branch: tx.branch })).position);
  }
  await main.tx.merge("draft");
  await main.tx.commit();
  expect([main.top.note, main.top.labels[0].size]).toEqual(["main", "XL"]);

  const last = version({ ...note, ...labels, year: { type: "EInt" } }, "S M L XL", extra);
  await session.evolvePackages([last], { convert: ["Thing.year"] });
  await draft.tx.merge("MAIN");
  await draft.tx.commit();
  expect([draft.top.note, draft.top.year]).toEqual(["main", 2001]);
  expect((await session.compare("MAIN", "draft")).changes).toEqual([]);
});

test("META-8 versions that look the same but were migrated in different steps are refused as such", async () => {
  const session = await things();
  await session.branches.create("draft");
  const year = { year: { type: "EInt" } };
  const note = { note: { type: "EString" } };
  const convert = ["Thing.year"];
  await session.evolvePackages([version(year)], { convert });
  await session.evolvePackages([version({ ...year, ...note })]);
  await session.evolvePackages([version(note)], { branch: "draft" });
  await session.evolvePackages([version({ ...year, ...note })], { convert, branch: "draft" });
  await expect((await edit(session)).tx.merge("draft")).rejects.toThrow(
    "look the same, but store Thing.year differently",
  );
});

test("META-8 a feature that is dropped and added again does not take an old edit", async () => {
  const session = await things();
  const { tx, top } = await edit(session);
  await tx.setOptions({ passiveUpdates: false });
  top.tags.push("old");
  await session.evolvePackages([version({ tags: undefined })], { drop: ["Thing.tags"] });
  await session.evolvePackages([version()]);
  await expect(tx.commit()).rejects.toThrow("tags has been migrated");
});

test("META-9 a changed default is reported with the objects that read it, and they can keep their values", async () => {
  const session = await things();
  const { tx, top, part } = await edit(session);
  top.size = "S";
  await tx.commit();
  const next = version({ count: { type: "EInt", defaultLiteral: "3" } }, "XS S M L");
  const count = { feature: "Thing.count", before: "0", after: "3", objects: 1, kept: false };
  const size = { feature: "Thing.size", before: "S", after: "XS", objects: 1, kept: false };
  expect(await session.evolvePackages([next], { dryRun: true })).toMatchObject({
    stored: false,
    defaults: [count, size],
  });
  await expect(session.evolvePackages([next], { keep: ["Thing.name"] })).rejects.toThrow("keep Thing.name");
  const { position, defaults } = await session.evolvePackages([next], { keep: ["Thing.size"] });
  expect(defaults).toEqual([count, { ...size, kept: true }]);
  await tx.waitFor(position);
  expect([top.size, part.size, top.count, part.count, tx.create("Thing").size]).toEqual(["S", "L", 3, 3, "XS"]);
});

test("META-9 an object that was created before a default was kept keeps it, however it arrives", async () => {
  const session = await things();
  const add = async (name: string, passiveUpdates = true) => {
    const { tx, top } = await edit(session);
    await tx.setOptions({ passiveUpdates });
    const thing = tx.create("Thing", { name });
    top.parts.push(thing);
    return { tx, thing };
  };
  const show = ({ name, count, size }: Record<string, unknown>) => `${name} ${count} ${size}`;
  const [live, unaware, saved] = [await add("live"), await add("unaware", false), await add("saved")];
  const savepoint = live.tx.savepoint();
  live.thing.name = "undone";
  await saved.tx.save(join(folder, "kept.json"));
  const out = join(folder, "kept");
  const { position: base } = await exportFiles(session, { path: "/things", out });
  const file = join(out, "things");
  await writeFile(file, (await readFile(file, "utf8")).replace("<parts ", '<parts name="file"/><parts '));

  const count = { count: { type: "EInt", defaultLiteral: "5" } };
  await session.evolvePackages([version(count)], { keep: ["Thing.count"] });
  const between = await add("between", false);
  const { position } = await session.evolvePackages([version(count, "XS S M L")], { keep: ["Thing.size"] });
  await live.tx.waitFor(position);
  expect(show(live.thing)).toBe("undone 0 S");
  savepoint.rollback();
  const restored = await session.restoreTransaction(join(folder, "kept.json"));
  for (const tx of [live.tx, unaware.tx, between.tx, restored, (await add("after")).tx]) await tx.commit();
  await importFiles(session, { files: [file], base });

  expect(show(unaware.thing)).toBe("unaware 0 S");
  expect((await edit(session)).top.parts.map(show).sort()).toEqual([
    "after 5 XS",
    "between 5 S",
    "file 0 S",
    "live 0 S",
    "part 0 L",
    "saved 0 S",
    "unaware 0 S",
  ]);
});

test("META-9 a merge that brings a kept default is refused if an object was created meanwhile", async () => {
  const session = await things();
  await session.branches.create("draft");
  await session.evolvePackages([version({}, "XS S M L")], { branch: "draft", keep: ["Thing.size"] });
  const [merging, other] = [await edit(session), await edit(session)];
  await merging.tx.merge("draft");
  other.top.parts.push(other.tx.create("Thing", { name: "late" }));
  await merging.tx.waitFor((await other.tx.commit()).position);
  await expect(merging.tx.commit()).rejects.toThrow('Thing "late": size has been migrated');
  merging.tx.rollback();
  await merging.tx.merge("draft");
  await merging.tx.commit();
  expect((await edit(session)).top.parts[1].size).toBe("S");
});

test.each([
  ["resets the kept feature to its old default", (thing: ModelObject) => (thing.size = "S")],
  ["gives it another value", (thing: ModelObject) => (thing.size = "L")],
  ["takes an entry out of a migrated list", (thing: ModelObject) => thing.tags.pop()],
])("META-9 a merge that brings a version is refused if a colleague meanwhile %s", async (_, change) => {
  const session = await things();
  await session.branches.create("draft");
  const next = version({ tags: { type: "EChar", ...many } }, "XS S M L");
  await session.evolvePackages([next], { branch: "draft", keep: ["Thing.size"], convert: ["Thing.tags"] });
  const [merging, other] = [await edit(session), await edit(session)];
  await merging.tx.merge("draft");
  change(other.top);
  await merging.tx.waitFor((await other.tx.commit()).position);
  await expect(merging.tx.commit().then(() => "stored")).rejects.toThrow("Merge again");
});

test.each([
  ["unset", undefined, "S"],
  ["set", "L", "L"],
])(
  "META-9 an object that comes back across a new version is migrated, with its feature %s",
  async (_, size, expected) => {
    const session = await things();
    const [mine, other] = [await edit(session), await edit(session)];
    other.part.parts.push(other.tx.create("Thing", { name: "inner", year: "1980", size }));
    await mine.tx.waitFor((await other.tx.commit()).position);
    const [inner] = mine.part.parts;
    inner.count = 4;
    await other.tx.deleteWithReferences(other.part);
    await other.tx.commit();
    const stated = { convert: ["Thing.year"], keep: ["Thing.size"] };
    await mine.tx.waitFor(
      (await session.evolvePackages([version({ year: { type: "EInt" } }, "XS S M L")], stated)).position,
    );
    await mine.tx.resolveAll("mine");
    await mine.tx.commit();
    const { part } = await edit(session);
    expect([part.year, part.size, part.parts[0].year, part.parts[0].size, part.parts[0].count]).toEqual([
      1999,
      "L",
      1980,
      expected,
      4,
    ]);
  },
);

test("META-9 new files keep a default that is kept while they are being imported", async () => {
  const session = await things();
  const file = join(folder, "meanwhile");
  await writeFile(file, '<t:Thing xmlns:t="urn:things" size="S"/>');
  // The import fixes its version first, and then waits at this pipe.
  const pipe = join(folder, "dialect.pipe");
  execFileSync("mkfifo", [pipe]);
  const importing = importFiles(session, { files: [file], dialects: [pipe] });
  const writer = await openFile(pipe, "w");
  await session.evolvePackages([version({}, "XS S M L")], { keep: ["Thing.size"] });
  await writer.writeFile("{}");
  await writer.close();
  await importing;
  expect((await (await session.openView()).getResource("/meanwhile")).contents[0]!.size).toBe("S");
});

test("META-9 a default that a conversion would lose can be kept, if the new type has it", async () => {
  const session = await things();
  const next = version({ count: { type: "EString" }, name: { type: "EInt" } });
  const convert = ["Thing.count", "Thing.name"];
  await expect(session.evolvePackages([next], { convert, keep: ["Thing.name"] })).rejects.toThrow(
    "cannot keep its default",
  );
  await session.evolvePackages([version({ count: { type: "EString" } })], {
    convert: ["Thing.count"],
    keep: ["Thing.count"],
  });
  expect((await edit(session)).part.count).toBe("0");
});

test("META-9 package evolve says who will read another default, and how to keep their values", async () => {
  const { text } = await withExample(orrery);
  const file = join(folder, "default.ecore");
  const ecore = await readFile(ECORE, "utf8");
  await text("set", BOOK, "pages=0");
  await writeFile(file, ecore.replace('name="pages"', 'name="pages" defaultValueLiteral="100"'));
  expect(await text("package", "evolve", file, "--dry-run")).toContain(
    "1 object will read 100 instead of 0. To keep their values, add --keep Book.pages",
  );
  expect(await text("package", "evolve", file, "--keep", "Book.pages")).toContain("1 object will keep 0");
});

test.each([
  ["MAIN", "draft"],
  ["draft", "MAIN"],
])("META-13 with a new version on %s, what a merge takes from %s is migrated too", async (evolved, old) => {
  const session = await things();
  await session.branches.create("draft");
  const stated = { branch: evolved, convert: ["Thing.year"], keep: ["Thing.size"] };
  await session.evolvePackages([version({ year: { type: "EInt" } }, "XS S M L")], stated);
  const [ahead, behind] = [await edit(session, evolved), await edit(session, old)];
  await ahead.tx.deleteWithReferences(ahead.part);
  behind.part.count = 4;
  behind.top.parts.push(behind.tx.create("Thing", { name: "small" }));
  await Promise.all([ahead.tx.commit(), behind.tx.commit()]);
  const { tx, top } = await edit(session);
  await tx.merge("draft", { prefer: old === "MAIN" ? "target" : "source" });
  await tx.commit();
  const parts = top.parts.map(({ name, year, size }: Record<string, unknown>) => `${name} ${year} ${size}`);
  expect([top.year, ...parts.sort()]).toEqual([2001, "part 1999 L", "small 0 S"]);
});

test("META-13 a migration is no edit: it does not conflict with a deletion", async () => {
  const session = await things();
  await session.branches.create("draft");
  await session.evolvePackages([NUMERIC_YEAR], { branch: "draft", convert: ["Thing.year"] });
  const { tx, top, part } = await edit(session);
  await tx.deleteWithReferences(part);
  await tx.commit();
  await tx.merge("draft");
  await tx.commit();
  expect([top.year, top.parts.length]).toEqual([2001, 0]);
});

test("META-12 a revert across a new version gives the old values in the new form, unless they were dropped", async () => {
  const session = await things();
  const { tx, top } = await edit(session);
  top.size = "S";
  const { position } = await tx.commit();
  const changed = { year: { type: "EInt" } };
  const stated = { convert: ["Thing.year"], keep: ["Thing.size"] };
  await tx.waitFor((await session.evolvePackages([version(changed, "XS S M L")], stated)).position);
  Object.assign(top, { year: 2020, size: "L" });
  await tx.commit();
  await tx.revert(position);
  await tx.commit();
  expect([top.year, top.size]).toEqual([2001, "S"]);
  const untagged = version({ ...changed, tags: undefined }, "XS S M L");
  await tx.waitFor((await session.evolvePackages([untagged], { drop: ["Thing.tags"] })).position);
  await expect(tx.revert(position)).rejects.toMatchObject({ code: "FAILED_PRECONDITION" });
});

test("META-10 a float that is widened to a double reads as it was written", async () => {
  const session = await things();
  const reals = (type: string) => version({ weight: { type }, samples: { type, ...many } });
  await session.evolvePackages([reals("EFloat")]);
  const { tx, top } = await edit(session);
  Object.assign(top, { weight: 0.1, samples: [1.1, -0, NaN] });
  await tx.commit();
  await tx.waitFor((await session.evolvePackages([reals("EDouble")])).position);
  for (const { weight, samples } of [top, (await edit(session)).top]) {
    expect([weight, ...samples]).toEqual([0.1, 1.1, -0, NaN]);
  }
});

test("META-10 a comparison shows no change for a widened float or a kept default", async () => {
  const session = await things();
  const reals = (type: string) => ({ weight: { type }, samples: { type, ...many } });
  await session.evolvePackages([version(reals("EFloat"))]);
  const { tx, top, part } = await edit(session);
  Object.assign(top, { weight: 0.1, samples: [1.1, 0.7], size: "S" });
  part.weight = 0.3;
  const before = { at: (await tx.commit()).position };
  const next = version({ ...reals("EDouble"), count: { type: "EInt", defaultLiteral: "5" } }, "XS S M L");
  await tx.waitFor((await session.evolvePackages([next], { keep: ["Thing.count", "Thing.size"] })).position);
  expect((await session.compare(before, "MAIN")).changes).toEqual([]);
  expect((await session.compare("MAIN", before)).changes).toEqual([]);

  part.weight = 0.4;
  await tx.commit();
  const { changes } = await session.compare(before, "MAIN");
  expect(changes).toMatchObject([{ id: meta(part).id, deltas: [{ oldValue: 0.3, newValue: 0.4 }] }]);
});

test("META-11 reading a feature by a name that it no longer has is an error", async () => {
  const session = await things();
  const { tx, top } = await edit(session);
  const renamed = { name: undefined, title: { type: "EString" }, tags: undefined };
  await session.evolvePackages([version(renamed)], { rename: { "Thing.name": "title" }, drop: ["Thing.tags"] });
  await tx.waitFor((await session.evolvePackages([version({ ...renamed, note: { type: "EString" } })])).position);
  for (const thing of [top, (await edit(await open(session.url))).top]) {
    expect(() => thing.name).toThrow('Thing has no feature "name" since a new version of its package. Use "title".');
    expect(() => thing.tags).toThrow('no feature "tags"');
    expect(thing.neverThere).toBeUndefined();
  }
});

test("META-11 a new name is an error on an object that was not attached when it came", async () => {
  const session = await things();
  const { tx, top } = await edit(session);
  const loose = tx.create("Thing", { name: "loose" });
  const renamed = { name: undefined, title: { type: "EString" } };
  await session.evolvePackages([version(renamed)], { rename: { "Thing.name": "title" } });
  await tx.waitFor((await session.evolvePackages([version({ ...renamed, note: { type: "EString" } })])).position);
  for (const use of [() => loose.title, () => loose.note, () => (loose.title = "new"), () => top.parts.push(loose)]) {
    expect(use).toThrow("another version of its package");
  }
  expect([loose.name, loose.neverThere]).toEqual(["loose", undefined]);
  expect(() => tx.create("Thing").name).toThrow('Use "title"');
});
