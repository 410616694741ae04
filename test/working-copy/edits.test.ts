/** Committing and pulling, and what happens to files that are added, renamed, deleted or merely saved again. */
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { meta, resolveObject } from "@orrery/client";
import { importFiles } from "@orrery/files";
import { WorkingCopy } from "@orrery/working-copy";
import { expect, test } from "vitest";
import { temporaryFolder } from "../harness/index.js";
import { metamodels, saved, shop } from "../interop/shops.js";
import { PROJECT, useTeams, type Member } from "./team.js";

const newTeam = useTeams();

async function idOf({ session }: Member, address: string): Promise<string | null> {
  await using view = await session.openView();
  const path = `/team/shop/${address}`;
  return address.includes("#") ? meta(await resolveObject(view, path)).id : (await view.getNode(path)).id;
}

test("WORK-1 a clone has the bytes that were committed, and is found from a subfolder", async () => {
  const { ann, bob } = await newTeam();
  expect(bob.files).toEqual(PROJECT);
  expect(WorkingCopy.find(bob.file("more"))?.folder).toBe(bob.copy.folder);
  expect(WorkingCopy.find(temporaryFolder())).toBeNull();
  const { position } = bob.session;
  expect(await ann.copy.status(ann.session)).toEqual({ branch: "MAIN", position, behind: 0, files: [] });
  const taken = WorkingCopy.init(bob.session, temporaryFolder(), { to: "/team" });
  await expect(taken).rejects.toMatchObject({ code: "ALREADY_EXISTS" });
  const nested = WorkingCopy.clone(bob.session, "/team", bob.file("inner"));
  await expect(nested).rejects.toMatchObject({ code: "ALREADY_EXISTS" });
});

test("WORK-2 commits combine, send only their edits, and count once", async () => {
  const { ann, bob, converge } = await newTeam();
  ann.edit("main.shop", ['stock="1"', 'stock="10"']);
  bob.edit("main.shop", ['  <items name="pot"', '  <items name="jug"/>\n  <items name="pot"']);
  expect(await ann.states()).toEqual(["changed main.shop"]);
  const { changes, labels } = await ann.copy.diff();
  expect(changes.map(({ id, deltas }) => [labels.get(id), deltas])).toEqual([
    ['Item "pot"', [{ feature: "stock", kind: "set", oldValue: 1, newValue: 10 }]],
  ]);
  expect(await ann.commit()).toMatchObject({ committed: true, files: [{ path: "main.shop", state: "changed" }] });
  expect(await bob.commit()).toMatchObject({ committed: true, written: [] });
  expect(await bob.commit()).toMatchObject({ committed: false });
  expect(await bob.copy.status(bob.session)).toMatchObject({ behind: 1, files: [] });
  bob.edit("main.shop", ['name="jug"', 'name="jug" stock="7"']);
  const files = await converge();
  expect(files["main.shop"]).toMatch(/"jug" stock="7".*"pot" stock="10"/s);
  expect(files["main.shop"].match(/jug/g)).toHaveLength(1);
});

test("WORK-3 a pull keeps uncommitted edits, merges text by lines, and leaves other files alone", async () => {
  const { ann, bob, converge } = await newTeam();
  ann.edit("main.shop", ['stock="1"', 'stock="10"']);
  ann.edit("notes.txt", ["one", "ONE"]);
  await ann.commit();
  bob.edit("main.shop", ['stock="3"', 'stock="30"']);
  bob.edit("notes.txt", ["five", "FIVE"]);
  const stamp = bob.stamp("more/north.shop");
  expect(await bob.pull()).toMatchObject({ written: ["main.shop", "notes.txt"], conflicts: [] });
  expect(bob.stamp("more/north.shop")).toBe(stamp);
  expect(await bob.states()).toEqual(["changed main.shop", "changed notes.txt"]);
  const files = await converge();
  expect(files["main.shop"]).toMatch(/stock="10".*stock="30"/s);
  expect(files["notes.txt"]).toBe("ONE\ntwo\nthree\nfour\nFIVE\n");
});

test("WORK-2 a commit merges a text file that a colleague has changed too", async () => {
  const { ann, bob, converge } = await newTeam();
  ann.edit("notes.txt", ["one", "ONE"]);
  await ann.commit();
  bob.edit("notes.txt", ["five", "FIVE"]);
  expect(await bob.commit()).toMatchObject({ committed: true, written: ["notes.txt"] });
  expect((await converge())["notes.txt"]).toBe("ONE\ntwo\nthree\nfour\nFIVE\n");
});

test("WORK-4 a renamed file keeps its identity, its links follow it, and a colleague's edit goes with it", async () => {
  const { ann, bob, converge } = await newTeam();
  const before = [await idOf(ann, "main.shop"), await idOf(ann, "main.shop#//@items.1"), await idOf(ann, "notes.txt")];
  mkdirSync(ann.file("south"));
  renameSync(ann.file("main.shop"), ann.file("south/store.shop"));
  ann.edit("south/store.shop", ['stock="1"', 'stock="10"']);
  renameSync(ann.file("notes.txt"), ann.file("read me.txt"));
  expect((await ann.copy.status()).files).toEqual([
    { path: "read me.txt", state: "renamed", from: "notes.txt" },
    { path: "south/store.shop", state: "renamed", from: "main.shop" },
  ]);
  expect(await ann.commit()).toMatchObject({ written: ["more/north.shop"] });
  bob.edit("main.shop", ['stock="2"', 'stock="20"']);
  await bob.pull();
  const files = await converge();
  expect(Object.keys(files)).toEqual(["more/north.shop", "read me.txt", "south/store.shop"]);
  expect(files["south/store.shop"]).toMatch(/stock="10".*stock="20"/s);
  expect(files["more/north.shop"]).toContain("../south/store.shop#");
  const store = "south/store.shop";
  expect([await idOf(ann, store), await idOf(ann, `${store}#//@items.1`), await idOf(ann, "read me.txt")]).toEqual(
    before,
  );
});

test("WORK-4 a file that is moved and edited keeps the links that it has not corrected", async () => {
  const { ann, converge } = await newTeam();
  renameSync(ann.file("more/north.shop"), ann.file("north.shop"));
  ann.edit("north.shop", ['stock="4"', 'stock="40"']);
  expect((await ann.commit()).warnings).toEqual([]);
  expect((await converge())["north.shop"]).toMatch(/stock="40".*href="main.shop#/s);
  await using view = await ann.session.openView();
  expect(await view.hasResource("/team/shop/more")).toBe(false);
});

test("WORK-4 an object that moves to another file keeps its identity, also when its old file is deleted", async () => {
  const { ann, bob, converge } = await newTeam();
  const cup = await idOf(ann, "more/north.shop#//@items.0");
  ann.edit("main.shop", ["</shop:Shop>", '  <items name="cup" stock="4" note="small"/>\n</shop:Shop>']);
  rmSync(ann.file("more"), { recursive: true });
  expect(await ann.states()).toEqual(["changed main.shop", "deleted more/north.shop"]);
  await ann.commit();
  bob.edit("more/north.shop", ['stock="4"', 'stock="40"']);
  expect(await bob.pull()).toMatchObject({ removed: ["more/north.shop"], conflicts: [] });
  expect(bob.has("more")).toBe(false);
  expect((await converge())["main.shop"]).toContain('name="cup" stock="40"');
  expect(await idOf(ann, "main.shop#//@items.3")).toBe(cup);
});

test("WORK-4 a link into a deleted file stays as a URI, and is a reference again once the file is back", async () => {
  const { ann, converge } = await newTeam();
  rmSync(ann.file("main.shop"));
  const { warnings } = await ann.commit();
  expect(warnings.map(({ message }) => message)).toEqual([expect.stringContaining("../main.shop#")]);
  expect((await converge())["more/north.shop"]).toBe(PROJECT["more/north.shop"]);
  ann.write("main.shop", PROJECT["main.shop"]);
  await ann.commit();
  ann.edit("main.shop", ['name="pan"', 'name="wok"']);
  expect((await converge())["more/north.shop"]).toContain("wok");
});

test("WORK-4 a folder stays when one side empties it and the other adds a file to it", async () => {
  const { ann, bob, converge } = await newTeam();
  rmSync(ann.file("more"), { recursive: true });
  bob.write("more/new.txt", "new\n");
  bob.write("same.txt", "same\n");
  ann.write("same.txt", "same\n");
  expect(Object.keys(await converge())).toEqual(["main.shop", "more/new.txt", "notes.txt", "same.txt"]);
});

test("WORK-4 a file can take the place of a folder, and a folder that of a file", async () => {
  const { ann, converge } = await newTeam();
  rmSync(ann.file("more"), { recursive: true });
  ann.write("more", "now a file\n");
  rmSync(ann.file("notes.txt"));
  ann.write("notes.txt/first.bin", Uint8Array.of(0, 1, 2));
  expect(Object.keys(await converge())).toEqual(["main.shop", "more", "notes.txt/first.bin"]);
});

test("WORK-5 a file that was merely saved again is no change, and is not rewritten", async () => {
  const { ann, bob } = await newTeam();
  const restyled = PROJECT["main.shop"].replaceAll("\n  <items", "\r\n\t<items").replace('stock="1"', "stock='01'");
  bob.write("main.shop", restyled);
  expect(await bob.states()).toEqual([]);
  expect(await bob.commit()).toMatchObject({ committed: false, reformatted: ["main.shop"] });
  ann.edit("notes.txt", ["one", "ONE"]);
  await ann.commit();
  expect(await bob.pull()).toMatchObject({ written: ["notes.txt"] });
  expect(bob.read("main.shop")).toBe(restyled);
  expect(await bob.commit({ formatting: true })).toMatchObject({ committed: true, reformatted: [] });

  ann.edit("more/north.shop", ["  <items", "  <!-- Ask Bob. -->\n  <items"]);
  expect(await ann.states()).toEqual(["changed more/north.shop"]);
});

test("WORK-6 a link to a model outside the working copy is a reference, and follows its target", async () => {
  const { ann, bob, converge } = await newTeam();
  const library = saved("parts.shop", shop('  <items name="bolt"/>'));
  await importFiles(ann.session, { files: [library], to: "/library", metamodels });
  await ann.pull();
  const offer = "  <offers href=\"../../library/parts.shop#//@items[name='bolt']\"/>\n</shop:Shop>";
  ann.edit("main.shop", ["</shop:Shop>", offer]);
  expect((await ann.commit()).warnings).toEqual([]);
  await bob.pull();
  const transaction = await ann.session.openTransaction();
  (await resolveObject(transaction, "/library/parts.shop#//@items.0")).name = "screw";
  await transaction.commit();
  expect((await converge())["main.shop"]).toContain("parts.shop#//@items[name='screw']");
});

test("WORK-7 some files can be committed alone, unless their edits need others", async () => {
  const { ann, bob, converge } = await newTeam();
  ann.edit("notes.txt", ["one", "ONE"]);
  ann.write("new/a.txt", "a\n");
  ann.edit("main.shop", ["</shop:Shop>", '  <items name="jug"/>\n</shop:Shop>']);
  ann.edit("more/north.shop", ["'pan'", "'jug'"]);
  await expect(ann.commit({ paths: ["more"] })).rejects.toThrow("more/north.shop needs main.shop");
  await ann.commit({ paths: ["new"] });
  expect(await ann.states()).toEqual(["changed main.shop", "changed more/north.shop", "changed notes.txt"]);
  expect(await bob.pull()).toMatchObject({ written: ["new/a.txt"] });
  expect((await converge())["more/north.shop"]).toContain("'jug'");
});

test("WORK-8 discard restores the files, even damaged ones, and keeps what it throws away", async () => {
  const { ann, bob } = await newTeam();
  ann.edit("main.shop", ['stock="1"', 'stock="10"']);
  await ann.commit();
  bob.edit("main.shop", ['stock="2"', 'stock="20"']);
  await bob.pull();
  bob.write("more/north.shop", "<shop:Shop");
  bob.write("new.txt", "new\n");
  rmSync(bob.file("notes.txt"));
  const status = await bob.copy.status();
  expect(status.problem).toContain("north.shop");
  expect(status.files.map(({ state }) => state)).toEqual(["changed", "changed", "added", "deleted"]);
  await expect(bob.commit()).rejects.toMatchObject({ code: "INVALID_FILE" });

  const first = await bob.copy.discard({ paths: ["more"] });
  expect(readFileSync(join(first.keptIn, "more/north.shop"), "utf8")).toBe("<shop:Shop");
  expect(await bob.states()).toEqual(["changed main.shop", "added new.txt", "deleted notes.txt"]);
  const second = await bob.copy.discard();
  expect(readFileSync(join(second.keptIn, "main.shop"), "utf8")).toContain('stock="20"');
  expect(readFileSync(join(second.keptIn, "new.txt"), "utf8")).toBe("new\n");
  expect(bob.files).toEqual(ann.files);
  expect(await bob.states()).toEqual([]);
});

test("WORK-9 a switch takes uncommitted edits to another branch, also from one that was deleted", async () => {
  const { ann, bob } = await newTeam();
  await ann.session.branches.create("idea");
  await ann.copy.switch(ann.session, "idea");
  ann.edit("main.shop", ['stock="1"', 'stock="10"']);
  await ann.commit();
  expect(await bob.pull()).toMatchObject({ written: [] });
  bob.edit("main.shop", ['stock="2"', 'stock="20"']);
  expect(await bob.copy.switch(bob.session, "idea")).toMatchObject({ branch: "MAIN/idea", written: ["main.shop"] });
  expect(bob.read("main.shop")).toMatch(/stock="10".*stock="20"/s);
  await ann.session.branches.delete("idea");
  await expect(bob.pull()).rejects.toThrow("orrery switch");
  await bob.copy.switch(bob.session, "MAIN");
  expect(bob.read("main.shop")).toMatch(/stock="1".*stock="20"/s);
});

test("WORK-10 a pull takes uncommitted edits to a new version of the package", async () => {
  const { ann, bob, converge } = await newTeam();
  const [described] = await ann.session.listPackages({ annotations: true });
  described.classes.find(({ name }) => name === "Item").features.find(({ name }) => name === "note").name = "remark";
  await ann.session.evolvePackages([described], { rename: { "Item.note": "remark" } });
  bob.edit("main.shop", ['note="round"', 'note="oval"']);
  expect(await bob.pull()).toMatchObject({ written: ["main.shop", "more/north.shop"] });
  expect(await bob.states()).toEqual(["changed main.shop"]);
  ann.edit("main.shop", ['note="flat"', 'note="deep"']);
  expect((await converge())["main.shop"]).toMatch(/remark="oval".*remark="deep"/s);
});

test("WORK-2 a changed value in a large file is committed, whatever has become of the file's outline", async () => {
  const items = Array.from({ length: 4000 }, (_, index) => `  <items name="item ${index}" stock="${index + 1}"/>`);
  const { ann, bob, converge } = await newTeam({ "main.shop": shop(items.join("\n")) });
  const outlines = bob.file(".orrery-work/outlines");
  const id = await idOf(bob, "main.shop#//@items.7");
  const damages = [
    () => undefined,
    (name: string) => writeFileSync(name, readFileSync(name).reverse()),
    (name: string) => writeFileSync(name, "odd"),
    (name: string) => rmSync(name),
  ];
  for (const [round, damage] of damages.entries()) {
    const [outline = "", ...others] = readdirSync(outlines);
    expect(others).toEqual([]);
    damage(join(outlines, outline));
    bob.edit("main.shop", [`"item 7" stock="${8 + round}"`, `"item 7" stock="${9 + round}"`]);
    expect((await bob.copy.diff()).changes.map((change) => change.id)).toEqual([id]);
    await bob.commit();
  }
  ann.edit("main.shop", ['name="item 9" stock="10"', 'name="item 9" stock="99"']);
  expect((await converge())["main.shop"]).toMatch(/"item 7" stock="12"[^]*"item 9" stock="99"/);
});
