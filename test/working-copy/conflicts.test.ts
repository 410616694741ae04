/** Conflicts, and editors that save a file which they have not reloaded. */
import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { PROJECT, useTeams, type Team } from "./team.js";

const newTeam = useTeams();
const JUG: [string, string] = ["</shop:Shop>", '  <items name="jug" stock="9"/>\n</shop:Shop>'];
const NO_LID: [string, string] = ['  <items name="lid" stock="3" note="light"/>\n', ""];

async function teamInConflict(): Promise<Team> {
  const team = await newTeam();
  const { ann, bob } = team;
  ann.edit("main.shop", ['stock="1"', 'stock="10"'], ['note="flat"', 'note="deep"'], NO_LID);
  ann.edit("notes.txt", ["one", "Ann's"], ["five", "FIVE"]);
  await ann.commit();
  bob.edit("main.shop", ['stock="1"', 'stock="11"'], ['stock="3"', 'stock="30"']);
  bob.edit("notes.txt", ["one", "Bob's"]);
  return team;
}

test("WORK-11 a conflict leaves your values in the files, names both, and holds up the commit", async () => {
  const { bob, converge } = await teamInConflict();
  await expect(bob.commit()).rejects.toThrow(/orrery resolve.*Item "pot": stock 1 → 11 in your files, → 10/s);
  expect(bob.read("main.shop")).toMatch(/stock="11".*note="deep".*stock="30"/s);
  expect(bob.read("notes.txt")).toBe("Bob's\ntwo\nthree\nfour\nFIVE\n");
  const { files } = await bob.copy.status();
  expect(files.map(({ state }) => state)).toEqual(["conflict", "conflict"]);
  expect(files.flatMap(({ conflicts }) => conflicts.map(({ label, mine, theirs }) => [label, mine, theirs]))).toEqual([
    ['Item "lid"', "changed", "deleted"],
    ['Item "pot"', "11", "10"],
    ['TextFile "notes.txt"', '"Bob\'s\\n"', '"Ann\'s\\n"'],
  ]);

  bob.edit("main.shop", JUG);
  bob.edit("notes.txt", ["three", "THREE"]);
  const [, pot] = files[0].conflicts;
  expect(await bob.copy.resolve("theirs", { objects: [pot.object] })).toMatchObject({ resolved: [pot] });
  await bob.copy.resolve("theirs", { paths: ["notes.txt"] });
  await expect(bob.commit()).rejects.toMatchObject({ code: "CONFLICT" });
  expect(await bob.copy.resolve("mine")).toMatchObject({ written: [], conflicts: [] });
  const result = await converge();
  expect(result["main.shop"]).toMatch(/stock="10".*note="deep".*stock="30".*jug/s);
  expect(result["notes.txt"]).toBe("Ann's\ntwo\nTHREE\nfour\nFIVE\n");
});

test("MERGE-17 resolving as merged keeps both sides' lines and later edits, and leaves other conflicts open", async () => {
  const { ann, bob, converge } = await newTeam();
  ann.edit("main.shop", ["round", "one two three four five".replaceAll(" ", "&#xA;")]);
  await ann.commit();
  await bob.pull();
  ann.edit("main.shop", ['"one', '"ONE'], ['stock="2"', 'stock="20"']);
  await ann.commit();
  bob.edit("main.shop", ["five", "FIVE"], ['stock="2"', 'stock="21"']);
  const { conflicts } = await bob.pull();
  expect(conflicts.map(({ mergedText }) => mergedText)).toEqual([undefined, "ONE\ntwo\nthree\nfour\nFIVE"]);

  bob.edit("main.shop", ['"one', '"uno']);
  await expect(bob.copy.resolve("merged")).rejects.toThrow(/edited again.*Item "pot"/s);
  bob.edit("main.shop", ['"uno', '"one'], ["three", "THREE"]);
  expect(await bob.copy.resolve("merged")).toMatchObject({ conflicts: [{ feature: "stock" }] });
  await bob.copy.resolve("theirs");
  expect((await converge())["main.shop"]).toMatch(/"ONE&#xA;two&#xA;THREE&#xA;four&#xA;FIVE".*stock="20"/s);
});

test.for(["mine", "theirs"] as const)("WORK-11 preferring %s resolves all conflicts, old ones too", async (prefer) => {
  const { ann, bob, converge } = await teamInConflict();
  expect((await bob.pull()).conflicts).toHaveLength(3);
  ann.edit("main.shop", ['stock="10"', 'stock="12"']);
  await ann.commit();
  expect((await bob.pull({ prefer })).conflicts).toEqual([]);
  const text = (await converge())["main.shop"];
  expect([/stock="(\d+)"/.exec(text)[1], text.includes("lid")]).toEqual(
    prefer === "mine" ? ["11", true] : ["12", false],
  );
});

test.for(["mine", "theirs"] as const)("WORK-11 an edited file that a colleague deleted goes with %s", async (side) => {
  const { ann, bob, converge } = await newTeam();
  rmSync(ann.file("more/north.shop"));
  await ann.commit();
  bob.edit("more/north.shop", ['stock="4"', 'stock="40"']);
  await bob.pull();
  expect(await bob.states()).toEqual(["conflict more/north.shop"]);
  await bob.copy.resolve(side);
  const expected = side === "mine" ? PROJECT["more/north.shop"].replace('"4"', '"40"') : undefined;
  expect((await converge())["more/north.shop"]).toBe(expected);
});

const COLLEAGUE: Record<string, [string, string]> = {
  "a value": ['stock="1"', 'stock="10"'],
  "an addition": JUG,
  "a deletion": NO_LID,
  "a reordering": [
    '<items name="pot" stock="1" note="round"/>\n  <items name="pan" stock="2" note="flat"/>',
    '<items name="pan" stock="2" note="flat"/>\n  <items name="pot" stock="1" note="round"/>',
  ],
};

test.for(Object.keys(COLLEAGUE))("WORK-12 a stale editor does not undo %s, however often it saves", async (name) => {
  const { ann, bob, converge } = await newTeam();
  ann.edit("main.shop", COLLEAGUE[name]);
  await ann.commit();
  await bob.pull();
  let inEditor = PROJECT["main.shop"].replace('note="round"', 'note="oval"');
  bob.write("main.shop", inEditor);
  expect((await bob.copy.status()).files).toEqual([{ path: "main.shop", state: "changed", stale: true }]);
  expect(await bob.commit()).toMatchObject({ committed: true, stale: ["main.shop"], written: ["main.shop"] });
  inEditor = inEditor.replace('note="flat"', 'note="deep"');
  bob.write("main.shop", inEditor);
  expect(await bob.commit()).toMatchObject({ committed: true, stale: ["main.shop"] });
  const expected = PROJECT["main.shop"]
    .replace(...COLLEAGUE[name])
    .replace("round", "oval")
    .replace("flat", "deep");
  expect((await converge())["main.shop"]).toBe(expected);
});

test("WORK-12 an editor that missed only the later of several pulls keeps all of them", async () => {
  const { ann, bob, converge } = await newTeam();
  const versions: string[] = [];
  for (const stock of [1, 2, 3]) {
    ann.edit("main.shop", [`stock="${stock}"`, `stock="${stock}0"`]);
    ann.edit("notes.txt", [["one", "three", "five"][stock - 1], `line ${stock}`]);
    await ann.commit();
    await bob.pull();
    versions.push(bob.read("main.shop"));
  }
  bob.write("main.shop", versions[0].replace('stock="10"', 'stock="15"'));
  bob.write(
    "notes.txt",
    `${PROJECT["notes.txt"].replace("one", "line 1").replace("three", "line 2")}`.replace("line 1", "first"),
  );
  expect(await bob.commit()).toMatchObject({ stale: ["main.shop", "notes.txt"] });
  const files = await converge();
  expect(files["main.shop"]).toMatch(/stock="15".*stock="20".*stock="30"/s);
  expect(files["notes.txt"]).toBe("first\ntwo\nline 2\nfour\nline 3\n");
});

test("WORK-12 a stale editor's edit of what a colleague changed is a conflict", async () => {
  const { ann, bob } = await newTeam();
  ann.edit("main.shop", ['stock="1"', 'stock="10"'], ['stock="2"', 'stock="20"']);
  await ann.commit();
  await bob.pull();
  bob.write("main.shop", PROJECT["main.shop"].replace('stock="1"', 'stock="11"'));
  await expect(bob.commit()).rejects.toThrow("stock 1 → 11 in your files, → 10");
  await bob.copy.resolve("theirs");
  expect(bob.files).toEqual(ann.files);
});

test("WORK-12 a stale editor does not bring back a file that was renamed or deleted", async () => {
  const { ann, bob, converge } = await newTeam();
  ann.write("shop.shop", PROJECT["main.shop"]);
  rmSync(ann.file("main.shop"));
  rmSync(ann.file("notes.txt"));
  await ann.commit();
  await bob.pull();
  bob.write("main.shop", PROJECT["main.shop"].replace('stock="1"', 'stock="11"'));
  bob.write("notes.txt", PROJECT["notes.txt"]);
  expect(await bob.commit()).toMatchObject({ removed: ["main.shop", "notes.txt"], written: ["shop.shop"] });
  const files = await converge();
  expect(Object.keys(files)).toEqual(["more/north.shop", "shop.shop"]);
  expect(files["shop.shop"]).toContain('stock="11"');
});

test("WORK-12 a colleague's change can be taken back on purpose", async () => {
  const { ann, bob, converge } = await newTeam();
  ann.edit("main.shop", ['stock="1"', 'stock="10"'], ['stock="2"', 'stock="20"']);
  await ann.commit();
  await bob.pull();
  bob.edit("main.shop", ['stock="10"', 'stock="1"']);
  expect(await bob.commit()).toMatchObject({ committed: true, stale: [] });
  await ann.pull();
  ann.edit("main.shop", ['stock="1"', 'stock="10"']);
  expect(await ann.commit({ asIs: true })).toMatchObject({ committed: true, stale: [] });
  expect((await converge())["main.shop"]).toMatch(/stock="10".*stock="20"/s);
});

test("WORK-12 a stale editor that deletes what a colleague deleted does not undo the colleague's other change", async () => {
  const { ann, bob, converge } = await newTeam();
  const lid: [string, string] = ['  <items name="lid" stock="3" note="light"/>\n', ""];
  ann.edit("main.shop", lid, ['stock="1"', 'stock="10"']);
  await ann.commit();
  await bob.pull();
  bob.write("main.shop", PROJECT["main.shop"]);
  bob.edit("main.shop", lid, ['stock="2"', 'stock="20"']);
  expect(await bob.commit()).toMatchObject({ stale: ["main.shop"] });
  expect((await converge())["main.shop"]).toMatch(/stock="10".*stock="20"/s);
});

test("WORK-3 two people who add the same model and the same text have no conflict", async () => {
  const { ann, bob, converge } = await newTeam();
  const added = { "new.shop": PROJECT["more/north.shop"].replace("../", ""), "new.txt": "text\n" };
  for (const member of [ann, bob]) for (const [path, text] of Object.entries(added)) member.write(path, text);
  expect(await converge()).toEqual({ ...PROJECT, ...added });
});
