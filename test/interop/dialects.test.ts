/** What a tool's generated code knows, and its .ecore file does not say. */
import { connect, meta, resolveObject } from "@orrery/client";
import { addDialects, exportFiles, importFiles, listDialects, type DialectTable } from "@orrery/files";
import { readFileSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Company, listOf, tree } from "../behaviour/realms.js";
import { startOrrery, temporaryFolder, type Orrery } from "../harness/index.js";
import { attribute, CHILDREN, DERIVED, MANY, reference } from "./metamodel-text.js";
import { eClass, ecore, ECORE, folderOf, jar, plugin, XMI } from "./plugins.js";
import { edit, saved, useRepositories } from "./shops.js";

const newRepository = useRepositories();
const NAMED = "ecore:EClass http://www.eclipse.org/emf/2002/Ecore#//ENamedElement";

const WALL = ecore(
  "wall",
  "urn:wall:2",
  eClass(
    "Card",
    attribute("text") +
      attribute("touched") +
      attribute("height", "EInt") +
      attribute("source") +
      reference("storedCards", "Card", CHILDREN) +
      reference("all", "Card", `${MANY} ${DERIVED}`) +
      reference("cover", "Card") +
      reference("about", NAMED),
  ),
);
const DIALECT: DialectTable = {
  "urn:wall:2": {
    aliases: ["urn:wall:1"],
    elements: {
      "Card.storedCards": { xmlName: "cards" },
      "Card.touched": { timeStamp: true },
      "Card.source": { uri: true },
      "Card.all": { unionOf: ["storedCards"] },
      Card: { namedBy: "about" },
    },
  },
};

const metamodels = () => [folderOf({ "wall.ecore": WALL })];
const dialects = () => [saved("wall.json", JSON.stringify(DIALECT))];
const wall = (attributes: string, body = "", nsUri = "urn:wall:2") =>
  `<?xml version="1.0" encoding="UTF-8"?>\n<w:Card ${XMI} xmlns:w="${nsUri}" ${attributes}${body ? `>\n${body}\n</w:Card>` : "/>"}\n`;

async function wallRepository(files: Record<string, string>) {
  const repository = await newRepository();
  const folder = folderOf(files);
  const result = await importFiles(repository.session, {
    files: [folder],
    metamodels: metamodels(),
    dialects: dialects(),
  });
  return { ...repository, folder, result };
}

describe("XMI-11 a dialect", () => {
  const old = wall('text="outer"', '  <cards text="inner"/>', "urn:wall:1");

  test("gives a feature its name and a package another URI, and a refusal says so", async () => {
    const { run, json, exported } = await newRepository();
    const args = ["import", saved("a.wall", old), "--metamodel", ...metamodels()];
    expect((await run(...args)).stderr).toMatch(
      /urn:wall:1 is not registered.*If urn:wall:2 can read such files.*--dialect/,
    );
    const renamed = await run(
      "import",
      saved("a.wall", old.replace("wall:1", "wall:2")),
      "--metamodel",
      ...metamodels(),
    );
    expect(renamed.stderr).toMatch(/no feature "cards". If the tool writes "storedCards" under this name.*--dialect/);
    expect(await json(...args, "--dialect", ...dialects())).toMatchObject({ objects: 2 });
    expect(await exported("/")).toEqual([old]);
    expect(await json("dialect", "list")).toMatchObject(DIALECT);
  });

  test("keeps as text, with a warning, what another version of the package has", async () => {
    const text = wall('colour="red" height="tall"', '  <pin/>\n  <cards xsi:type="w:Poster"/>', "urn:wall:1");
    const { exported, result } = await wallRepository({ "a.wall": text });
    const kept = result.warnings.map(({ message }) => /"(\w+)".*kept as text/.exec(message)?.[1]);
    expect(kept).toEqual(["colour", "tall", "pin", "Poster"]);
    expect(await exported("/")).toEqual([text]);
  });

  test("gives a feature its name in paths too", async () => {
    const text = wall('cover="//@cards.0"', '  <cards text="a"/>');
    const { session, exported } = await wallRepository({ "a.wall": text });
    const tx = await session.openTransaction();
    listOf(await resolveObject(tx, "a.wall#/"), "storedCards").unshift(tx.create("Card"));
    await tx.commit();
    expect((await exported("/"))[0]).toContain('cover="//@cards.1"');
    expect((await exported("/", { canonical: true }))[0]).toContain('cover="//@storedCards.1"');
    await expect(
      addDialects(session, [{ "urn:wall:2": { elements: { "Card.none": { uri: true } } } }]),
    ).rejects.toThrow("urn:wall:2 has no Card.none");
  });

  test("comes from a plug-in that declares several URIs for one package", async () => {
    const { session, exported } = await newRepository();
    const text = wall('text="a"', "", "urn:wall:1");
    const given = saved("wall.jar", await jar(plugin("org.example.wall", "wall", WALL, ["urn:wall:2", "urn:wall:1"])));
    await importFiles(session, { files: [saved("a.wall", text)], metamodels: [given] });
    await importFiles(session, { files: [saved("b.wall", text)] });
    expect(await exported("/")).toEqual([text, text]);
  });

  test("is refused with the place of a mistake, and then nothing is stored", async () => {
    const { session, run } = await newRepository();
    const before = await listDialects(session);
    const wrong = saved("wrong.json", '{"urn:a": {"aliases": ["urn:b"], "elements": {"A.b": {"xmlname": "c"}}}}');
    expect((await run("dialect", "add", wrong)).stderr).toMatch(/wrong.json is no table of dialects.*A\.b.*xmlname/s);
    await expect(addDialects(session, [{ "urn:a": { elements: { A: { xmlName: "a b" } } } }])).rejects.toThrow(
      /no XML name/,
    );
    expect(await listDialects(session)).toEqual(before);
  });

  test("makes a URI in a value, and a schema location, follow a rename of either file", async () => {
    const text = wall('xsi:schemaLocation="urn:wall:2 wall.ecore#/" source="notes%201.txt#top"');
    const { session, exported, run } = await wallRepository({
      "a.wall": text,
      "notes 1.txt": "hello",
      "wall.ecore": WALL,
    });
    await run("mv", "/notes 1.txt", "/old/notes 2.txt");
    expect(await exported("/a.wall")).toEqual([text.replace("notes%201", "old/notes%202")]);
    await run("mv", "/a.wall", "/old/a.wall");
    const moved = text.replace("notes%201", "notes%202").replace(" wall.ecore", " ../wall.ecore");
    expect(await exported("/old/a.wall")).toEqual([moved]);
    expect((await resolveObject(await session.openView(), "/old/a.wall#/")).source).toBe("notes%201.txt#top");
  });

  test("lets the later of two time stamps win, as commits, as branches and as files", async () => {
    const { session, folder, result, json } = await wallRepository({ "a.wall": wall('touched="100"') });
    const touched = async () => (await resolveObject(await session.openView(), "a.wall#/")).touched;
    const touch = async (time: string, options = {}) => {
      const tx = await session.openTransaction(options);
      (await resolveObject(tx, "a.wall#/")).touched = time;
      return tx;
    };
    const [live, unaware] = [await touch("950"), await touch("900", { passiveUpdates: false })];
    const { position } = await (await touch("1000")).commit();
    await live.waitFor(position);
    await live.commit();
    await unaware.commit();
    expect(await touched()).toBe("1000");

    await json("branch", "create", "side");
    await (await touch("3000", { branch: "side" })).commit();
    await (await touch("2000")).commit();
    await json("merge", "side");
    expect(await touched()).toBe("3000");

    edit(`${folder}/a.wall`, ['touched="100"', 'text="new" touched="200"']);
    await importFiles(session, { files: [folder], base: result.base });
    expect([await touched(), (await resolveObject(await session.openView(), "a.wall#/")).text]).toEqual([
      "3000",
      "new",
    ]);
  });

  test("keeps a union in step with its members", async () => {
    const text = wall('all="b a"', '  <cards xmi:id="a"/>\n  <cards xmi:id="b"/>');
    const { session, exported } = await wallRepository({ "a.wall": text });
    expect(await exported("/")).toEqual([text]);
    const tx = await session.openTransaction();
    const card = tx.create("Card");
    meta(card).xmiId = "c";
    listOf(await resolveObject(tx, "a.wall#/"), "storedCards").splice(0, 1, card);
    await tx.commit();
    expect((await exported("/"))[0]).toContain('all="b c"');
  });

  test("lets a child be written under a reference to it", async () => {
    const text = wall('text="a"', '  <cards xmi:id="a"/>\n  <cover xmi:id="b" text="front"/>');
    const { session, exported } = await wallRepository({ "a.wall": text });
    const root = await resolveObject(await session.openView(), "a.wall#/");
    expect(listOf(root, "storedCards")[1] === root.cover).toBe(true);
    expect(await exported("/")).toEqual([text]);
  });

  const named = wall(
    `${ECORE} cover="#//Card/text"`,
    '  <cards about="ecore:EClass wall.ecore#//Card">\n    <cards about="ecore:EAttribute wall.ecore#//Card/text"/>\n  </cards>',
  );

  test("resolves a fragment of borrowed names, which follows a rename", async () => {
    const { session, exported } = await wallRepository({ "a.wall": named, "wall.ecore": WALL });
    const tx = await session.openTransaction();
    const feature = await resolveObject(tx, "wall.ecore#//Card/text");
    expect(meta(((await resolveObject(tx, "a.wall#/")).cover as typeof feature).about as typeof feature).id).toBe(
      meta(feature).id,
    );
    feature.name = "words";
    await tx.commit();
    expect(await exported("/a.wall")).toEqual([named.replaceAll("Card/text", "Card/words")]);
  });

  test("is not needed to keep such a fragment as a URI", async () => {
    const { session, exported } = await newRepository();
    const text = named.replaceAll("cards", "storedCards");
    const { unresolved } = await importFiles(session, { files: [folderOf({ "a.wall": text, "wall.ecore": WALL })] });
    expect(unresolved.map(({ uri }) => uri)).toEqual(["#//Card/text"]);
    expect(await exported("/a.wall")).toEqual([text]);
  });

  describe("is stored", () => {
    let orrery: Orrery;
    beforeAll(async () => void (orrery = await startOrrery()));
    afterAll(() => orrery.stop());

    test("for every client, across a restart and a new version of its package", async () => {
      const url = await orrery.createRepository();
      const args = ["import", saved("a.wall", old), "--metamodel", ...metamodels(), "--dialect", ...dialects()];
      expect((await orrery.cli(args, { url })).status).toBe(0);
      const next = saved("wall.ecore", WALL.replace("<eStructuralFeatures", `${attribute("colour")}$&`));
      expect((await orrery.cli(["package", "evolve", next], { url })).status).toBe(0);
      await orrery.restart();
      await using session = await connect(url);
      const { files } = await exportFiles(session, { path: "/", out: temporaryFolder() });
      expect(readFileSync(files[0], "utf8")).toBe(old);
    });

    test("only by a user who may register packages", async () => {
      await using company = await Company.found(orrery);
      const writer = await company.hire("writer", [tree("WRITE", "/")]);
      await expect(addDialects(writer, [DIALECT])).rejects.toMatchObject({ code: "PERMISSION_DENIED" });
      await addDialects(company.admin, [DIALECT]);
      expect(await listDialects(writer)).toMatchObject(DIALECT);
    });
  });
});
