/** Unusual files and orders of events, in which an edit could be lost, doubled or land on the wrong object. */
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { WorkingCopy } from "@orrery/working-copy";
import { afterAll, beforeAll, expect, test } from "vitest";
import { Company, tree } from "../behaviour/realms.js";
import { startOrrery, temporaryFolder, type Orrery } from "../harness/index.js";
import { shop } from "../interop/shops.js";
import { Member, PROJECT, startTeam, type Team } from "./team.js";

let orrery: Orrery;
beforeAll(async () => void (orrery = await startOrrery()));
afterAll(() => orrery.stop());

async function newTeam(project?: Record<string, string>): Promise<Team> {
  return startTeam(await orrery.createRepository(), project);
}

const branch = (name: string): string => `  <branches name="${name}">\n    <items name="pot"/>\n  </branches>`;
const offer = (index: number): string => `  <offers href="chain.shop#//@branches.${index}/@items[name='pot']"/>`;
const chain = (...names: string[]): string => shop(names.map(branch).join("\n"));
const offers = (...indexes: number[]): string => shop(['  <items name="cup"/>', ...indexes.map(offer)].join("\n"));
/** The links name their targets by place, so any other index also leads to a pot. */
const CHAIN = { "chain.shop": chain("a", "b", "c", "d"), "offers.shop": offers(1, 2) };

test("WORK-17 deleting the target of a link does not move the links of a file that was not saved", async () => {
  const { ann, converge } = await newTeam(CHAIN);
  ann.write("chain.shop", chain("a", "c", "d"));
  const { warnings } = await ann.commit();
  expect(warnings).toMatchObject([{ file: "offers.shop", message: expect.stringContaining("is removed") }]);
  expect((await converge())["offers.shop"]).toBe(offers(1));
});

test.for(["a colleague", "the user"])("WORK-17 a stale editor's links keep the targets that %s moved", async (who) => {
  const { ann, bob, converge } = await newTeam(CHAIN);
  const mover = who === "the user" ? bob : ann;
  mover.write("chain.shop", chain("new", "a", "b", "c", "d"));
  await mover.commit();
  await bob.pull();
  bob.write("offers.shop", offers(1, 2).replace("cup", "mug"));
  expect(await bob.commit()).toMatchObject({ stale: ["offers.shop"] });
  expect((await converge())["offers.shop"]).toBe(offers(2, 3).replace("cup", "mug"));
});

test("WORK-17 the files that a stale editor saves together are read together", async () => {
  const { ann, bob, converge } = await newTeam({ ...CHAIN, "offers.shop": offers() });
  ann.write("chain.shop", chain("new", "a", "b", "c", "d"));
  await ann.commit();
  await bob.pull();
  bob.write("chain.shop", chain("a", "b", "c", "d", "e"));
  bob.write("offers.shop", offers(0, 4));
  expect(await bob.commit()).toMatchObject({ stale: ["chain.shop"], warnings: [] });
  expect(await converge()).toEqual({
    "chain.shop": chain("new", "a", "b", "c", "d", "e"),
    "offers.shop": offers(1, 5),
  });
});

test("WORK-17 a stale editor does not bring back a two-way link between files", async () => {
  const linked = {
    "items.shop": shop('  <items name="pot" note="round">\n    <maker href="makers.shop#acme"/>\n  </items>'),
    "makers.shop": shop(`  <makers code="acme">\n    <products href="items.shop#//@items[name='pot']"/>\n  </makers>`),
  };
  const { ann, bob, converge } = await newTeam(linked);
  ann.write("items.shop", shop('  <items name="pot" note="round"/>'));
  ann.write("makers.shop", shop('  <makers code="acme"/>'));
  await ann.commit();
  await bob.pull();
  bob.write("items.shop", linked["items.shop"].replace("round", "oval"));
  expect(await bob.commit()).toMatchObject({ stale: ["items.shop"] });
  expect((await converge())["items.shop"]).toBe(shop('  <items name="pot" note="oval"/>'));
});

test("WORK-17 a file whose root another file contains can be edited, renamed and deleted", async () => {
  const { ann, bob, converge } = await newTeam({
    "main.shop": shop('  <items name="pot" stock="1" note="round"/>\n  <branches href="north.shop#/"/>'),
    "north.shop": shop(`  <items name="cup" stock="4"/>\n  <offers href="main.shop#//@items[name='pot']"/>`),
  });
  renameSync(ann.file("north.shop"), ann.file("south.shop"));
  bob.edit("north.shop", ['stock="4"', 'stock="40"'], ["pot", "pan"]);
  bob.edit("main.shop", ["pot", "pan"]);
  const files = await converge();
  expect(files["main.shop"]).toContain('<branches href="south.shop#/"/>');
  expect(files["south.shop"]).toMatch(/stock="40".*name='pan'/s);
  rmSync(ann.file("main.shop"));
  expect(await converge()).toEqual({ "south.shop": files["south.shop"] });
  ann.write("main.shop", files["main.shop"]);
  await ann.commit();
  rmSync(ann.file("south.shop"));
  expect(await converge()).toEqual({ "main.shop": files["main.shop"] });
});

test("WORK-12 a stale file that is renamed afterwards does not undo a colleague", async () => {
  const { ann, bob, converge } = await newTeam();
  ann.edit("main.shop", ['stock="1"', 'stock="10"']);
  await ann.commit();
  await bob.pull();
  rmSync(bob.file("main.shop"));
  bob.write("store.shop", PROJECT["main.shop"].replace("flat", "deep"));
  expect((await converge())["store.shop"]).toMatch(/stock="10".*deep/s);
});

test("WORK-11 a conflict closes once the repository has come round to your value", async () => {
  const { ann, bob } = await newTeam();
  ann.edit("main.shop", ['stock="1"', 'stock="10"']);
  await ann.commit();
  bob.edit("main.shop", ['stock="1"', 'stock="11"']);
  expect((await bob.pull()).conflicts).toHaveLength(1);
  ann.edit("main.shop", ['stock="10"', 'stock="11"']);
  await ann.commit();
  expect((await bob.pull()).conflicts).toEqual([]);
  expect(await bob.states()).toEqual([]);
});

test("WORK-8 discard does not take back one half of a move", async () => {
  const { ann } = await newTeam();
  const lid = '  <items name="lid" stock="3" note="light"/>\n';
  ann.edit("main.shop", [lid, ""]);
  ann.edit("more/north.shop", ["  <offers", `${lid}  <offers`]);
  await expect(ann.copy.discard({ paths: ["more"] })).rejects.toThrow("more/north.shop needs main.shop");
});

const NOTES_ECORE = `<?xml version="1.0" encoding="UTF-8"?>
<ecore:EPackage xmi:version="2.0" xmlns:xmi="http://www.omg.org/XMI" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
    xmlns:ecore="http://www.eclipse.org/emf/2002/Ecore" name="memo" nsURI="urn:memo" nsPrefix="memo">
  <eClassifiers xsi:type="ecore:EClass" name="Memo"/>
</ecore:EPackage>
`;
const MEMO =
  '<?xml version="1.0" encoding="UTF-8"?>\n<memo:Memo xmi:version="2.0" xmlns:xmi="http://www.omg.org/XMI" xmlns:memo="urn:memo"/>\n';

test("WORK-8 a conflict can be resolved offline while a new file needs a package that is not registered", async () => {
  const { ann, bob, converge } = await newTeam();
  ann.edit("notes.txt", ["one", "Ann's"]);
  await ann.commit();
  bob.edit("notes.txt", ["one", "Bob's"]);
  await bob.pull();
  bob.write("memo.ecore", NOTES_ECORE);
  bob.write("first.memo", MEMO);
  bob.edit("notes.txt", ["five", "FIVE"]);
  await bob.copy.resolve("theirs");
  await ann.session.registerPackages([{ name: "other", nsUri: "urn:other", classes: [{ name: "Other" }] }]);
  expect(await converge()).toMatchObject({ "first.memo": MEMO, "notes.txt": "Ann's\ntwo\nthree\nfour\nFIVE\n" });
});

test("WORK-18 a pull does not overwrite an ignored file", async () => {
  const { ann, bob, converge } = await newTeam();
  for (const path of ["same.log", "own.log", "gone.log"]) ann.write(path, "Ann's\n");
  await ann.commit();
  bob.write(".orreryignore", "*.log\n");
  bob.write("same.log", "Ann's\n");
  bob.write("own.log", "Bob's\n");
  bob.write("gone.log", "Bob's\n");
  await bob.pull();
  await bob.copy.discard({ paths: ["gone.log"] });
  for (const path of ["same.log", "gone.log"]) bob.edit(path, ["\n", "\nMore\n"]);
  expect(await bob.states()).toEqual([
    "added .orreryignore",
    "changed gone.log",
    "conflict own.log",
    "changed same.log",
  ]);
  await bob.pull({ prefer: "mine" });
  expect(await converge()).toMatchObject({ "own.log": "Bob's\n", "same.log": "Ann's\nMore\n" });
});

test("WORK-18 a pull changes nothing through a link that leads out of the folder", async () => {
  const { ann, bob } = await newTeam();
  const outside = join(temporaryFolder(), "more");
  renameSync(bob.file("more"), outside);
  symlinkSync(outside, bob.file("more"));
  rmSync(ann.file("more"), { recursive: true });
  await ann.commit();
  await expect(bob.pull()).rejects.toThrow("symbolic link out of the folder");
  expect(readFileSync(join(outside, "north.shop"), "utf8")).toBe(PROJECT["more/north.shop"]);
});

test("WORK-3 a merge keeps byte order marks and CRLF", async () => {
  const windows = (text: string): string => `\ufeff${text.replaceAll("\n", "\r\n")}`;
  const { ann, bob, converge } = await newTeam({
    "main.shop": windows(PROJECT["main.shop"]),
    "notes.txt": windows(PROJECT["notes.txt"]),
  });
  ann.edit("main.shop", ["round", "oval"]);
  ann.edit("notes.txt", ["one", "ONE"]);
  bob.edit("main.shop", ["flat", "deep"]);
  bob.edit("notes.txt", ["five", "FIVE"]);
  expect(await converge()).toEqual({
    "main.shop": windows(PROJECT["main.shop"].replace("round", "oval").replace("flat", "deep")),
    "notes.txt": windows("ONE\ntwo\nthree\nfour\nFIVE\n"),
  });
});

test("WORK-5 a colleague's new formatting rewrites no file, and costs no edit", async () => {
  const { ann, bob, converge } = await newTeam();
  ann.write("main.shop", PROJECT["main.shop"].replaceAll("\n  <items", "\n\t<items"));
  await ann.commit({ formatting: true });
  expect(await bob.pull()).toMatchObject({ written: [] });
  bob.edit("main.shop", ["flat", "deep"]);
  ann.edit("main.shop", ["round", "oval"]);
  expect((await converge())["main.shop"]).toMatch(/oval.*deep/s);
});

test("WORK-19 removing what the state no longer needs keeps conflicts and the signs of a stale editor", async () => {
  const { ann, bob, converge } = await newTeam();
  ann.edit("notes.txt", ["one", "Ann's"]);
  ann.edit("main.shop", ['stock="1"', 'stock="10"']);
  await ann.commit();
  bob.edit("notes.txt", ["one", "Bob's"]);
  bob.write("draft.txt", "A first draft\n");
  await bob.commit({ paths: ["draft.txt"] });
  bob.write("draft.txt", "A second draft\n");
  await bob.commit({ paths: ["draft.txt"] });
  await bob.pull();
  const blobs = (): string[] => readdirSync(bob.file(".orrery-work/blobs"));
  const before = blobs();
  mkdirSync(bob.file("large"));
  bob.write("large/zeros.bin", new Uint8Array(65 * 1024 * 1024));
  await bob.pull();
  expect(blobs()).not.toEqual(expect.arrayContaining(before));
  rmSync(bob.file("large"), { recursive: true });
  bob.write("main.shop", PROJECT["main.shop"].replace("flat", "deep"));
  await bob.copy.resolve("theirs");
  const files = await converge();
  expect([files["notes.txt"], files["main.shop"]]).toEqual([
    ann.read("notes.txt"),
    expect.stringMatching(/"10".*deep/s),
  ]);
  expect(files["notes.txt"]).toContain("Ann's");
});

test("WORK-19 a user with limited rights keeps the edits that are refused, and gets no part of a folder", async () => {
  await using company = await Company.found(orrery);
  await company.edit(async (tx) => ((await tx.getOrCreateTextFile("/shop/open.txt")).content = "text\n"));
  const open = tree("WRITE", "/shop/open.txt");
  const session = await company.hire("cyd", [tree("READ", "/shop"), open]);
  const cyd = new Member(session, await WorkingCopy.clone(session, "/shop", temporaryFolder()));
  cyd.edit("items", ["leaf", "twig"]);
  cyd.write("open.txt", "other text\n");
  await expect(cyd.commit()).rejects.toMatchObject({ code: "PERMISSION_DENIED" });
  await expect(cyd.commit()).rejects.toThrow("The refused edits are in items.");
  expect(await cyd.commit({ paths: ["open.txt"] })).toMatchObject({ committed: true });
  await company.permit("cyd", [open]);
  await expect(cyd.pull()).rejects.toMatchObject({ code: "PERMISSION_DENIED" });
  expect(await cyd.states()).toEqual(["changed items"]);
});
