/** What a file has beside its model, and the way it is written, through a repository. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { meta, resolveObject, ResourceSet, type ModelObject } from "@orrery/client";
import { exportFiles, importFiles } from "@orrery/files";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { all, Company, listOf, where } from "../behaviour/realms.js";
import { startOrrery, temporaryFolder, type Orrery } from "../harness/index.js";
import { ecore, eClass, folderOf } from "./plugins.js";
import { edit, metamodels, NAMESPACES, saved, shop, useRepositories } from "./shops.js";
import { attribute } from "./metamodel-text.js";

const newRepository = useRepositories();

/** As a tool with a wrapping, type-naming resource saves it on Windows. */
const STYLED = `<?xml version="1.0" encoding="UTF-8"?>

<!--Shopkeeper_Version_2-->
<s:Shop xmi:version="20131001" xmlns:xmi="http://www.omg.org/spec/XMI/20131001" xmlns:s="urn:example:shop"
    xmi:id="main" name="Corner" offers="#pot">
  <!-- Our best. -->
  <items xmi:type="s:Item" xmi:id="pot" name="A teapot with a very long name indeed"
      stock="3">
    <xmi:Extension extender="Shelf"><at row="2"/></xmi:Extension>
  </items>
  <branches xmi:type="s:Shop" xmi:id="north" name="North"/>
</s:Shop>
`.replaceAll("\n", "\r\n");

async function styledRepository() {
  const repository = await newRepository();
  const file = saved("a.shop", STYLED);
  const { position } = await importFiles(repository.session, { files: [file], metamodels });
  return { ...repository, file, position };
}

describe("layout", () => {
  test.for<[string, Buffer]>([
    ["UTF-8 with a mark", Buffer.from(`\ufeff${shop('  <items name="é €"/>')}`)],
    ["UTF-16", Buffer.from(`\ufeff${shop('  <items name="é €"/>', "UTF-16")}`, "utf16le").swap16()],
    ["windows-1252", Buffer.from(shop('  <items name="é \x80"/>', "windows-1252"), "latin1")],
    ["ASCII", Buffer.from(shop('  <items name="&#xe9; &#x20ac;"/>', "ASCII"))],
  ])("XMI-8 a file in %s keeps its bytes, and takes a character that it may lack", async ([, bytes]) => {
    const { session } = await newRepository();
    await importFiles(session, { files: [saved("a.shop", bytes)], metamodels });
    const exported = async () => (await exportFiles(session, { path: "/", out: temporaryFolder() })).files;
    expect(readFileSync((await exported())[0])).toEqual(bytes);

    const tx = await session.openTransaction();
    (await resolveObject(tx, "a.shop#//@items.0")).name = "茶 😀";
    await tx.commit();
    await importFiles(session, { files: await exported(), to: "/copy" });
    expect((await resolveObject(await session.openView(), "/copy/a.shop#//@items.0")).name).toBe("茶 😀");
  });

  test("XMI-8 an object that is added later looks as if the tool had written it, and that export is no change", async () => {
    const { session, exported } = await styledRepository();
    expect(await exported("/")).toEqual([STYLED]);
    const tx = await session.openTransaction();
    const north = await resolveObject(tx, "a.shop#north");
    const cup = tx.create("Item", { name: "A cup with a name that is long enough to fill the line", stock: 1 });
    listOf(north, "items").push(cup);
    listOf(north, "offers").push(await resolveObject(tx, "a.shop#pot"));
    await tx.commit();
    const added = `name="North" offers="#pot">
    <items xmi:type="s:Item" name="A cup with a name that is long enough to fill the line"
        stock="1"/>
  </branches>`.replaceAll("\n", "\r\n");
    const [text] = await exported("/");
    expect(text).toBe(STYLED.replace('name="North"/>', added));
    expect(await importFiles(session, { files: [saved("a.shop", text)] })).toMatchObject({ committed: false });
  });

  test("XMI-8 --canonical gives the model alone", async () => {
    const { json } = await styledRepository();
    const { files } = await json<{ files: string[] }>("export", "/", "--canonical", "--out", temporaryFolder());
    expect(readFileSync(files[0], "utf8")).toBe(`<?xml version="1.0" encoding="UTF-8"?>
<shop:Shop ${NAMESPACES} xmi:id="main" name="Corner" offers="pot">
  <items xmi:id="pot" name="A teapot with a very long name indeed" stock="3"/>
  <branches xmi:id="north" name="North"/>
</shop:Shop>
`);
  });

  test("XMI-9 another layout is in no object's history, and conflicts with nothing", async () => {
    const { session, exported, position } = await styledRepository();
    const unix = STYLED.replaceAll("\r\n", "\n");
    const spaced = STYLED.replaceAll('"/>\r\n', '" />\r\n').replaceAll(' xmi:type="s:Item"', "");
    expect(await importFiles(session, { files: [saved("a.shop", unix)] })).toMatchObject({ changed: 1 });
    expect(await exported("/")).toEqual([unix]);
    await importFiles(session, { files: [saved("a.shop", spaced)], base: position });
    const view = await session.openView();
    for (const id of ["main", "pot", "north"]) {
      const history = await all(
        session.history({ object: meta(await resolveObject(view, `a.shop#${id}`)).id as string }),
      );
      expect(history.map((commit) => commit.position)).toEqual([position]);
    }
    expect(await exported("/", { at: position })).toEqual([STYLED]);
    const [merged] = await exported("/");
    expect(await importFiles(session, { files: [saved("a.shop", merged)] })).toMatchObject({ committed: false });

    const tx = await session.openTransaction();
    await (await tx.getResource("/a.shop")).delete();
    await tx.commit();
    await importFiles(session, { files: [saved("a.shop", unix)], base: position });
    expect(await exported("/")).toEqual([]);
  });

  test("XMI-8 a resource set saves a file in the layout that it had", async () => {
    const file = saved("a.shop", STYLED);
    await using set = new ResourceSet();
    await set.loadPackages(metamodels);
    ((await set.getObject(`${file}#north`)) as ModelObject).name = "South";
    await set.save();
    expect(readFileSync(file, "utf8")).toBe(STYLED.replace('"North"', '"South"'));
  });

  test("XMI-12 a name that XML cannot have is refused, and one that XML reserves is an element", async () => {
    const { session, exported } = await newRepository();
    const odd = 'a="1" b';
    const features = [odd, "xmlns"].map((name) => ({ name, type: "EString" }));
    await session.registerPackages([{ nsUri: "urn:odd", name: "odd", classes: [{ name: "Odd", features }] }]);
    const tx = await session.openTransaction();
    const object = tx.create("Odd", { xmlns: "urn:other" });
    (await tx.createResource("/odd")).contents.push(object);
    await tx.commit();
    expect((await exported("/"))[0]).toContain("<xmlns>urn:other</xmlns>");
    object[odd] = "x";
    await tx.commit();
    await expect(exported("/")).rejects.toThrow(/cannot be exported: XML cannot have the name "a=\\"1\\" b"/);
    expect((await exported("/", { format: "json" }))[0]).toContain(JSON.stringify(odd));
  });
});

describe("what is no part of the model", () => {
  test("XMI-7 moves with its object, also to a file with other prefixes, and goes when the object does", async () => {
    const { session, exported } = await styledRepository();
    const tagged = shop('  <items xmi:id="cup" t:mark="1">\n    <t:seal/>\n  </items>').replace(
      "xmlns:shop",
      'xmlns:t="urn:tags" $&',
    );
    await importFiles(session, { files: [saved("b.shop", tagged)] });
    const tx = await session.openTransaction();
    const [pot, cup] = [await resolveObject(tx, "a.shop#pot"), await resolveObject(tx, "b.shop#cup")];
    listOf(await resolveObject(tx, "b.shop#/"), "items").push(pot);
    listOf(await resolveObject(tx, "a.shop#north"), "items").push(cup);
    await tx.commit();
    const [a, b] = await exported("/");
    expect(a).not.toMatch(/Our best|Extension/);
    expect(a).toMatch(/xmlns:t="urn:tags".*xmi:id="cup" t:mark="1">\r\n {6}<t:seal\/>/s);
    expect(b).toMatch(/ {2}<!-- Our best. -->\n {2}<items xmi:id="pot".*>\n {4}<xmi:Extension extender="Shelf">/);

    await tx.deleteWithReferences(pot);
    await tx.commit();
    expect((await exported("/b.shop"))[0]).not.toMatch(/Our best|Extension/);
  });

  test("XMI-7 is an edit like any other: it needs a base, merges, and shows in the log", async () => {
    const { session, exported, run, file, position } = await styledRepository();
    const other = saved("a.shop", STYLED);
    edit(file, ["Our best.", "Our very best."], ["Version_2", "Version_3"]);
    edit(other, ['row="2"', 'row="5"'], ["  <branches", "  <!-- New. -->\r\n  <branches"]);
    await expect(importFiles(session, { files: [file] })).rejects.toMatchObject({ code: "ALREADY_EXISTS" });
    await importFiles(session, { files: [file], base: position });
    await importFiles(session, { files: [other], base: position });
    edit(other, ["Our best.", "Our very best."], ["Version_2", "Version_3"]);
    expect(await exported("/")).toEqual([readFileSync(other, "utf8")]);
    expect((await run("diff", String(position), "MAIN")).stdout).toContain("gains <!-- Our very best. -->");
  });

  test("XMI-7 conflicts where two sides change the same extension, and takes the side that is preferred", async () => {
    const { session, exported, run, position } = await styledRepository();
    const withRow = (row: number) => [saved("a.shop", STYLED.replace('row="2"', `row="${row}"`))];
    await session.branches.create("side");
    await importFiles(session, { files: withRow(5), base: position });
    const refused = importFiles(session, { files: withRow(9), base: position });
    await expect(refused).rejects.toMatchObject({
      code: "CONFLICT",
      message: expect.stringMatching(/markup .*row=..2.*row=..9.*row=..5/),
    });
    await importFiles(session, { files: withRow(9), branch: "side", replace: true });
    expect((await run("merge", "side")).status).toBe(1);
    expect((await run("merge", "side", "--prefer", "source")).status).toBe(0);
    expect(await exported("/")).toEqual([STYLED.replace('row="2"', 'row="9"')]);
  });

  test("XMI-7 XMI-5 comes through JSON", async () => {
    const { session, exported } = await styledRepository();
    const [json] = await exported("/", { format: "json" });
    expect(await importFiles(session, { files: [saved("a.shop", json)] })).toMatchObject({ committed: false });
    await importFiles(session, { files: [saved("b.shop", json)] });
    expect((await exported("/b.shop"))[0]).toMatch(/<!--Shopkeeper_Version_2-->.*<!-- Our best. -->.*<at row="2"\/>/s);
  });

  test("XMI-7 outlasts a new version of the package", async () => {
    const { session, exported, json } = await newRepository();
    const version = (name: string) => folderOf({ "a.ecore": ecore("a", "urn:a", eClass("A", attribute(name))) });
    const text = "<a:A xmlns:a='urn:a' title='x'>\n\t<!-- kept -->\n</a:A>";
    await importFiles(session, { files: [saved("a.xmi", text)], metamodels: [version("title")] });
    await json("package", "evolve", version("heading"), "--rename", "A.title=heading");
    expect(await exported("/")).toEqual([text.replace("title", "heading")]);
  });
});

describe("on a secured repository", () => {
  let orrery: Orrery;
  beforeAll(async () => void (orrery = await startOrrery()));
  afterAll(() => orrery.stop());

  test("XMI-7 SEC-18 what is kept with a hidden object is hidden, and the layout outlasts a restart", async () => {
    await using company = await Company.found(orrery);
    const { position } = await importFiles(company.admin, {
      files: [saved("a.shop", STYLED)],
      metamodels,
      to: "/open",
    });
    const permissions = [where("READ", "!has(self.stock)")];
    const guest = await company.hire("guest", permissions);
    const seen = JSON.stringify(
      (await all(guest.events({ from: position, until: position }))).map(
        (event) => event.kind === "commit" && event.changes.map(({ deltas }) => deltas),
      ),
    );
    expect(seen).toContain("North");
    expect(seen).not.toMatch(/Our best|Shelf/);

    await orrery.restart();
    const out = temporaryFolder();
    await exportFiles(company.admin, { path: "/open", out });
    expect(readFileSync(join(out, "a.shop"), "utf8")).toBe(STYLED);
  });
});
