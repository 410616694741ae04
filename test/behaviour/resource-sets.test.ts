import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { gunzipSync, gzipSync } from "node:zlib";
import { connect, ExternalReference, meta, ResourceSet, type ModelObject, type Transaction } from "@orrery/client";
import { importFiles } from "@orrery/files";
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { modelsFolder, startOrrery, unless, type Orrery } from "../harness/index.js";
import { ITEMS, namesOf } from "./items.js";

let orrery: Orrery;
let folder: string;
beforeAll(async () => void (orrery = await startOrrery()));
afterAll(() => orrery.stop());
beforeEach(() => {
  folder = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "orrery-resources-")));
  return () => fs.rmSync(folder, { recursive: true });
});

const file = (name: string): string => join(folder, name);
const read = (name: string): string => fs.readFileSync(file(name), "utf8");
const xmi = (name: string, body: string): string =>
  `<items:Item xmlns:xmi="http://www.omg.org/XMI" xmlns:items="urn:test:items" name="${name}">${body}</items:Item>`;

function write(name: string, body = '<children name="a"/><children name="b"/>'): string {
  fs.writeFileSync(file(name), xmi(name, body));
  return file(name);
}

function newSet(packages = [ITEMS]): ResourceSet {
  const set = new ResourceSet({ packages });
  onTestFinished(() => set.close());
  return set;
}

async function rootOf(set: ResourceSet, uri: string): Promise<ModelObject> {
  return (await set.getResource(uri)).contents[0] as ModelObject;
}

async function newRoot(set: ResourceSet, uri: string, name: string): Promise<ModelObject> {
  const resource = await set.createResource(uri);
  resource.contents.push(resource.create("Item", { name }));
  return resource.contents[0] as ModelObject;
}

const create = (neighbour: ModelObject, values: Record<string, unknown>): ModelObject =>
  meta(neighbour).resource?.create("Item", values) as ModelObject;

describe.each<[string, () => Promise<(name: string) => string>]>([
  ["files", async () => file],
  ["a repository", () => orrery.createRepository().then((url) => (name) => `${url}/shop/${name}?transactional=true`)],
])("the same code, on %s", (_, uris) => {
  test("PROV-1: creates, links, saves, loads, edits, moves and deletes resources", async () => {
    const uri = await uris();
    const first = newSet();
    const [one, two] = await Promise.all([newRoot(first, uri("one"), "one"), newRoot(first, uri("two"), "two")]);
    two.children.push(create(two, { name: "part", owner: one }));
    one.link = two.children[0];
    expect(first.dirty).toBe(true);
    await expect(first.createResource(uri("one"))).rejects.toMatchObject({ code: "ALREADY_EXISTS" });
    await first.save();
    expect([first.dirty, meta(one).state]).toEqual([false, "CLEAN"]);

    const second = newSet();
    const root = await rootOf(second, uri("one"));
    const part: ModelObject = await second.resolve(root.link);
    expect(part.owner).toBe(root);
    expect(await second.getObject(second.uriOf(part))).toBe(part);
    expect(await second.getObject(`${second.uriOf(meta(part).resource as object)}#//@children.0`)).toBe(part);
    part.parent.children.unshift(create(part, { name: "new" }));
    const moved = await second.getResource(uri("two"));
    await moved.moveTo(moved.path.replace(/two$/, "three"));
    await second.save();

    const third = newSet();
    expect(await third.hasResource(uri("two"))).toBe(false);
    await expect(third.getResource(uri("two"))).rejects.toMatchObject({ code: "NOT_FOUND" });
    const again = await rootOf(third, uri("one"));
    expect((await third.resolve(again.link)).name).toBe("part");
    (await third.getResource(uri("three"))).delete();
    await expect(third.save()).rejects.toMatchObject({ code: "INTEGRITY" });
    (await third.getResource(uri("one"))).delete();
    await third.save();
    expect([await third.hasResource(uri("one")), await newSet().hasResource(uri("three"))]).toEqual([false, false]);
    expect(await third.save()).toEqual({ commits: [], files: [] });
  });
});

describe("files", () => {
  test("need no session, and take their metamodel from .ecore files", async () => {
    const set = newSet([]);
    await expect(set.getResource("examples/library/city.library")).rejects.toMatchObject({ code: "INVALID_FILE" });
    await set.loadPackages(["examples/library"]);
    const resource = await set.getResource("examples/library/city.library");
    expect(resource.contents[0]?.books[0].author.name).toBe("Mary Shelley");
    expect(await set.getResource(pathToFileURL("examples/library/city.library").href)).toBe(resource);
    expect(set.resources).toEqual([resource]);
    await set.close();
    expect(() => resource.contents).toThrow("closed");
  });

  test("are written only if they would differ, keeping links, permissions and compression", async () => {
    const [same, refers] = [write("same"), write("refers", '<link href="edited.gz#//@children.1"/>')];
    fs.writeFileSync(file("real"), gzipSync(read(write("edited.gz").slice(folder.length))), { mode: 0o640 });
    fs.rmSync(file("edited.gz"));
    fs.symlinkSync("real", file("edited.gz"));
    const set = newSet();
    await set.getResource(same);
    const { link } = await rootOf(set, refers);
    link.count = 1;
    expect((await set.save()).files).toEqual([file("edited.gz")]);
    link.parent.children.shift();
    expect((await set.save()).files).toEqual([refers, file("edited.gz")]);
    expect(read("refers")).toContain('href="edited.gz#//@children.0"');
    expect(gunzipSync(fs.readFileSync(file("real"))).toString()).toContain('count="1"');
    expect(fs.statSync(file("real")).mode & 0o777).toBe(0o640);
  });

  test.skipIf(unless(modelsFolder, "ORRERY_TEST_MODELS names the sample models"))(
    "can contain each other's roots, and an edit of a fragment rewrites only that",
    async () => {
      const sample = join(modelsFolder as string, "capella-fragments");
      fs.cpSync(join(sample, "model"), folder, { recursive: true });
      const open = async (): Promise<[ResourceSet, ModelObject]> => {
        const set = newSet([]);
        await set.loadPackages([join(sample, "metamodel")]);
        await set.getResource(file("sysmodel.capella"));
        expect(set.resources).toHaveLength(5);
        return [set, await rootOf(set, file("fragments/SA-Data.capellafragment"))];
      };
      const [set, data] = await open();
      expect(meta(meta(data).container as ModelObject).resource?.name).toBe("sysmodel.capella");
      data.name = "Renamed";
      expect((await set.save()).files).toEqual([file("fragments/SA-Data.capellafragment")]);
      expect((await open())[1].name).toBe("Renamed");
    },
  );

  test("stay JSON if they are, and a new one is by its name", async () => {
    const set = newSet();
    await newRoot(set, file("a.json"), "a");
    await set.save();
    fs.renameSync(file("a.json"), file("a"));
    const later = newSet();
    (await rootOf(later, file("a"))).name = "renamed";
    await later.save();
    expect(JSON.stringify(JSON.parse(read("a")))).toContain("renamed");
  });

  test("that are loaded later link to what was saved, at both ends", async () => {
    const set = newSet();
    const first = await rootOf(set, write("first"));
    const [a, b] = first.children;
    first.children.reverse();
    a.count = 1;
    const later = await rootOf(
      set,
      write("later", '<uses href="first#//@children.0"/><uses href="first#//@children.1"/>'),
    );
    expect(namesOf(later.uses)).toEqual(["a", "b"]);
    expect([namesOf(a.usedBy), namesOf(b.usedBy)]).toEqual([["later"], ["later"]]);
    await set.save();
    expect(namesOf((await rootOf(newSet(), file("later"))).uses)).toEqual(["a", "b"]);
  });

  test("keep a reference to a missing or faulty file, and say why it does not resolve", async () => {
    fs.writeFileSync(file("faulty"), "<");
    const set = newSet();
    const root = await rootOf(
      set,
      write("main", '<links href="missing#/"/><links href="faulty#/"/><links href="orrery://%#x"/>'),
    );
    await expect(set.resolve(root.links[0])).rejects.toMatchObject({ code: "NOT_FOUND" });
    await expect(set.resolve(root.links[1])).rejects.toMatchObject({ code: "INVALID_FILE" });
    await expect(set.resolve(root.links[2])).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
    write("missing");
    expect(await set.resolve(root.links[0])).toBe(root.links[0]);
    expect(root.links[0].name).toBe("missing");
    root.count = 1;
    await set.save();
    expect(read("main")).toContain('href="faulty#/"');
  });

  test("that somebody else has changed are not overwritten, and nor is any other", async () => {
    const set = newSet();
    for (const name of ["one", "two"]) (await rootOf(set, write(name))).count = 1;
    write("two", "");
    await expect(set.save()).rejects.toMatchObject({ code: "CONFLICT", message: expect.stringContaining("two") });
    expect(read("one") + read("two")).not.toContain("count");
    expect(set.dirty).toBe(true);
  });

  test("can be saved again after one of them could not be written", async () => {
    const set = newSet();
    (await rootOf(set, write("one"))).count = 1;
    await newRoot(set, file("blocked/two"), "two");
    fs.writeFileSync(file("blocked"), "");
    await expect(set.save()).rejects.toMatchObject({ code: "FAILED_PRECONDITION" });
    fs.rmSync(file("blocked"));
    await set.save();
    expect([read("one"), read("blocked/two")]).toEqual([
      expect.stringContaining("count"),
      expect.stringContaining("two"),
    ]);
  });
});

describe("between files and a repository", () => {
  test("OBJ-9: references in both directions are kept as URIs, and resolve through the resource set", async () => {
    const url = await orrery.createRepository();
    const uri = `${url.replace("//", "//ann@")}/a b?transactional=true`;
    const set = newSet();
    const [stored, local] = [await newRoot(set, uri, "stored"), await rootOf(set, write("local"))];
    stored.link = local.children[1];
    stored.children.push(create(stored, { links: [local] }));
    local.link = stored;
    local.children.unshift(create(local, { name: "first" }));
    expect(stored.link.name).toBe("b");
    const { commits, files } = await set.save({ comment: "Link" });
    expect([commits[0]?.user, commits[0]?.comment, files]).toEqual(["ann", "Link", [file("local")]]);
    expect([stored.link === local.children[2], local.link === stored]).toEqual([true, true]);
    expect(read("local")).toContain(`href="${url}/a%20b#${meta(stored).id}"`);

    const fromRepository = newSet([]);
    const root = await rootOf(fromRepository, uri);
    expect(root.link).toEqual(
      new ExternalReference(`${pathToFileURL(file("local"))}#//@children.2`, "urn:test:items#Item"),
    );
    expect((await fromRepository.resolve(root.link)).name).toBe("b");
    expect(root.children[0].links[0].link).toBe(root);

    const fromFile = newSet();
    const { link } = await rootOf(fromFile, file("local"));
    expect(link).toBeInstanceOf(ExternalReference);
    expect((await fromFile.resolve(link)).name).toBe("stored");
    expect(fromFile.viewSet.views.map((view) => view.uri)).toEqual([url]);
  });

  test("a stored reference follows its object when the file is edited", async () => {
    const uri = `${await orrery.createRepository()}/a?transactional=true`;
    const set = newSet();
    const [stored, local] = [await newRoot(set, uri, "stored"), await rootOf(set, write("local"))];
    stored.links = [...local.children];
    await set.save();
    local.children.unshift(create(local, { name: "first" }));
    expect(namesOf(stored.links)).toEqual(["a", "b"]);
    await set.save();
    // It takes the place that the stored link to "a" names.
    local.children.splice(1, 0, create(local, { name: "second" }));
    stored.link = local.children[1];
    await (set.viewSet.views[0] as Transaction).commit();
    expect(namesOf([stored.link, ...stored.links])).toEqual(["second", "a", "b"]);
    await set.save();

    const later = newSet();
    await later.getResource(file("local"));
    const { link, links } = await rootOf(later, uri);
    expect(namesOf([link, ...links])).toEqual(["second", "a", "b"]);
  });

  test("OBJ-9: a reference that an import left unresolved is found relative to its resource", async () => {
    const session = await connect(await orrery.createRepository());
    onTestFinished(() => session.close());
    await session.registerPackages([ITEMS]);
    await importFiles(session, { files: [write("early", '<link href="late#//@children.1"/>')], to: "/in" });
    await importFiles(session, { files: [write("late")], to: "/in" });
    const view = await session.openView();
    const [root] = (await view.getResource("/in/early")).contents as [ModelObject];
    expect(await view.resourceSet.resolve(root.link)).toBe(await view.resourceSet.resolve(root.link));
    expect(root.link.name).toBe("b");
  });

  test("what cannot cross is refused at once, and a refused commit writes no file", async () => {
    const uri = `${await orrery.createRepository()}/a?transactional=true`;
    const set = newSet();
    const [stored, local] = [await newRoot(set, uri, "stored"), await rootOf(set, write("local"))];
    const other = (await set.getResource(file("local"))).create("Other");
    expect(() => stored.children.push(local.children[0])).toThrow("belongs to another view, or to files");
    expect(() => meta(stored).resource?.contents.push(other)).toThrow("belongs to another view, or to files");
    expect(() => (stored.link = create(local, {}))).toThrow("has no URI yet");
    meta(local).resource?.contents.push(other);
    expect(() => (stored.link = other)).toThrow("Item.link takes Item");
    stored.link = create(stored, {});
    await expect(set.save()).rejects.toMatchObject({ code: "INTEGRITY" });
    expect(read("local")).not.toContain("Other");
  });
});
