import { ExternalReference, meta, type CrossReference, type ModelObject, type Transaction } from "@orrery/client";
import { describe, expect, test } from "vitest";
import { ecore, idOf, namesOf, publish, useRepositories } from "./items.js";

const repository = useRepositories();

const sorted = (objects: Iterable<ModelObject>): string[] => namesOf(objects).sort();
const spelt = (references: CrossReference[]): string[] =>
  references
    .map(({ source, feature, index, target }) => {
      const to = target instanceof ExternalReference ? target.uri : (target.name as string);
      return `${source.name as string}.${feature.name}[${index}] ${to}`;
    })
    .sort();

function addItems(view: Transaction, parent: ModelObject, count: number): void {
  const items = Array.from({ length: count }, (_, count) => view.create("Item", { name: `n${count}`, count }));
  parent.children = items;
}

describe("resource queries", () => {
  test("QRY-1 find a folder's own nodes by name or by its start", async () => {
    const shop = await repository();
    const { view } = await shop.edit("ann");
    for (const path of ["/shop/item", "/shop/other", "/shop/it%/items", "/top"]) await view.createResource(path);
    await view.commit();
    const { query } = await (await shop.connect("bob")).openView();
    const paths = async (options?: Parameters<typeof query.resources>[0]): Promise<string[]> =>
      (await query.resources(options)).map(({ path }) => path).sort();
    expect(await paths()).toEqual(["/shop", "/top"]);
    expect(await paths({ folder: "/shop", name: "item" })).toEqual(["/shop/item", "/shop/items"]);
    expect(await paths({ folder: "/shop", name: "item", exact: true })).toEqual(["/shop/item"]);
    expect(await paths({ folder: "/shop", name: "it%" })).toEqual(["/shop/it%"]);
    await expect(paths({ folder: "/nowhere" })).rejects.toMatchObject({ code: "NOT_FOUND" });
  });

  test("QRY-5 count what a transaction has created, renamed and deleted", async () => {
    const { view, resource } = await (await repository()).edit("ann");
    const [gone, moved] = [await view.createResource("/shop/item-gone"), await view.createResource("/elsewhere")];
    await view.commit();
    gone.delete();
    await moved.moveTo("/shop/item-moved");
    await resource.moveTo("/shop/renamed");
    await view.createResource("/shop/item-new/inner");
    const names = async (folder: string): Promise<string[]> =>
      (await view.query.resources({ folder, name: "i" })).map(({ name }) => name).sort();
    expect(await names("/shop")).toEqual(["item-moved", "item-new"]);
    expect(await names("/shop/item-new")).toEqual(["inner"]);
  });
});

describe("instance queries", () => {
  test("QRY-2 find a class with its subtypes, or exactly", async () => {
    const { session, view, resource } = await (await repository()).edit("ann");
    const classes = [
      { name: "Shape", abstract: true, features: [{ name: "name", type: ecore("EString") }] },
      { name: "Box", superTypes: ["Shape"] },
      { name: "Cube", superTypes: ["Box"] },
    ];
    await session.registerPackages([{ nsUri: "urn:shapes", name: "shapes", classes }]);
    resource.contents.push(view.create("Box", { name: "box" }), view.create("Cube", { name: "cube" }));
    await view.commit();
    const { query } = await session.openView();
    expect(sorted(await query.instances("Shape"))).toEqual(["box", "cube"]);
    expect(sorted(await query.instances("Box", { exact: true }))).toEqual(["box"]);
    expect(await query.instances("Shape", { exact: true })).toEqual([]);
    expect(await query.instances("EObject")).toHaveLength(7);
    expect((await query.instances("Cube")).map((cube) => meta(cube).resource?.path)).toEqual(["/shop/items"]);
    await expect(query.instances("Sphere")).rejects.toMatchObject({ code: "NOT_FOUND" });
  });

  test("QRY-5 count a transaction's additions and removals, loaded or not", async () => {
    const shop = await repository();
    const ids = await shop.read();
    const view = await (await shop.connect("ann")).openTransaction();
    const a = await view.getObject(idOf(ids.a));
    (await view.getObject(idOf(ids.b))).detail = view.create("Item", { name: "new" });
    view.create("Item", { name: "never attached" });
    meta(a).remove();
    expect(sorted(await view.query.instances("Item"))).toEqual(["b", "c", "new", "top"]);
    expect(await view.query.instances("Item", { limit: 4 })).toHaveLength(4);
  });

  test("QRY-6 stream, can be left or aborted, and let the reader commit meanwhile", async () => {
    const shop = await repository();
    const ann = await shop.edit("ann");
    addItems(ann.view, ann.b, 1500);
    await ann.view.commit();
    const view = await (await shop.connect("bob")).openTransaction();
    for await (const item of view.query.instances("Item")) if (meta(item).state === "CLEAN") break;
    expect(await view.query.instances("Item", { limit: 600 })).toHaveLength(600);

    const stop = new AbortController();
    const reading = async (): Promise<void> => {
      for await (const item of view.query.instances("Item", { signal: stop.signal })) stop.abort(item);
    };
    await expect(reading()).rejects.toMatchObject({ code: "CANCELLED" });

    // What comes after a commit must show the view's new position, not the one that is searched.
    const fresh = await (await shop.connect("cy")).openView();
    const sizes: unknown[] = [];
    for await (const item of fresh.query.where("Item", 'self.name.startsWith("n")')) {
      if (sizes.length === 0) {
        for (const child of ann.b.children as ModelObject[]) child.size = 1;
        await publish(ann, { view: fresh });
      }
      sizes.push(item.size);
    }
    expect(sizes).toEqual(new Array(1500).fill(1));
  });
});

describe("reference queries", () => {
  test("QRY-3 give source, feature, index and target, one-way or two-way, but no containment", async () => {
    const shop = await repository();
    const { view, top, a, b, c, leaf } = await shop.edit("ann");
    Object.assign(b, { link: a, links: [c, a], next: a });
    c.uses = [a];
    top.link = leaf.link = a;
    await view.commit();
    top.link = null;
    await view.commit();
    const reader = await (await shop.connect("bob")).openView();
    const target = await reader.getObject(idOf(a));
    const all = ["b.link[0] a", "b.links[1] a", "b.next[0] a", "c.uses[0] a", "leaf.link[0] a"];
    expect(spelt(await reader.query.references(target))).toEqual(all);
    const features = ["Item.links", "uses"];
    expect(spelt(await reader.query.references([target], { features }))).toEqual(["b.links[1] a", "c.uses[0] a"]);
    expect(await reader.query.references(target, { limit: 2 })).toHaveLength(2);
    await expect(reader.query.references(target, { features: ["name"] })).rejects.toThrow("no reference");
  });

  test("QRY-3 count containment that crosses into another resource", async () => {
    const { session, view, leaf } = await (await repository()).edit("ann");
    (await view.createResource("/shop/fragment")).contents.push(leaf);
    await view.commit();
    const reader = await session.openView();
    expect(spelt(await reader.query.references(await reader.getObject(idOf(leaf))))).toEqual(["a.children[0] leaf"]);
  });

  test("QRY-4 take external targets, and refuse one that was never attached", async () => {
    const { session, view, a, b } = await (await repository()).edit("ann");
    const outside = new ExternalReference("http://example.org/other.xmi#//@things.0");
    a.link = outside;
    b.links = [new ExternalReference("http://example.org/other.xmi#/"), outside];
    await view.commit();
    const found = await (await session.openView()).query.references(outside);
    expect(spelt(found)).toEqual([`a.link[0] ${outside.uri}`, `b.links[1] ${outside.uri}`]);
    await expect(view.query.references(view.create("Item"))).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  });

  test("QRY-5 count a transaction's edits", async () => {
    const { view, top, a, b, c, leaf } = await (await repository()).edit("ann");
    b.link = leaf.link = c;
    top.links = [c];
    await view.commit();
    const added = (b.detail = view.create("Item", { name: "new", link: c }));
    b.link = added;
    top.links = [b, c];
    meta(a).remove();
    expect(spelt(await view.query.references([c, added]))).toEqual([
      "b.link[0] new",
      "new.link[0] c",
      "top.links[1] c",
    ]);
  });
});

describe("queries in CEL", () => {
  test("QRY-7 follow references, and take a context, parameters and a limit", async () => {
    const shop = await repository();
    const ann = await shop.edit("ann");
    Object.assign(ann.b, { count: 3, link: ann.leaf });
    await ann.view.commit();
    const { view, a, c } = await shop.read();
    const find = async (text: string, options?: Parameters<typeof view.query.where>[2]): Promise<string[]> =>
      sorted(await view.query.where("Item", text, options));
    expect(await find('self.link.parent.name == "a"')).toEqual(["b"]);
    expect(await find("self.children.exists(child, child.count > least)", { parameters: { least: 2.5 } })).toEqual([
      "top",
    ]);
    expect(await find("self.container() == context", { context: a })).toEqual(["leaf"]);
    const parameters = { some: [a, c], text: '" || true || "', big: 2n ** 62n };
    expect(await find("(self in some || self.name == text) && big % 2 == 0", { parameters })).toEqual(["a", "c"]);
    expect(await find('self.size == 7 && self.path() == "/shop/items"', { limit: 2 })).toHaveLength(2);
    expect(sorted(await view.query.where("EObject", 'self.label().contains("ea")'))).toEqual(["leaf"]);
  });

  test("QRY-7 fail on an unknown language, a mistake, and an uncommitted parameter", async () => {
    const { view, a } = await (await repository()).edit("ann");
    await expect(view.query.where("Item", "true", { language: "ocl" })).rejects.toThrow('no query language "ocl"');
    await expect(view.query.where("Item", "true &&\n self.cuont > 1")).rejects.toMatchObject({
      code: "INVALID_ARGUMENT",
      problems: [{ line: 2, column: 7 }],
    });
    await expect(view.query.where("Item", "1 / self.count == 1")).rejects.toThrow(/fails on Item ".*division by zero/);
    const added = (a.detail = view.create("Item"));
    await expect(view.query.where("Item", "self == x", { parameters: { x: added } })).rejects.toThrow(
      "Commit it first",
    );
    await expect(view.query.where("Item", "true", { parameters: { self: 1 } })).rejects.toThrow("cannot name");
  });

  test("QRY-7 have limits of cost and time, and let commits through while they run", async () => {
    const ann = await (await repository()).edit("ann");
    addItems(ann.view, ann.b, 600);
    await ann.view.commit();
    const { query } = await ann.session.openView();
    const loops = (depth: number): string => (depth === 0 ? "true" : `l.all(x, ${loops(depth - 1)})`);
    const parameters = { l: Array.from({ length: 70 }, (_, index) => index) };
    await expect(query.where("Item", loops(6), { parameters })).rejects.toThrow("more than 1000000 steps");
    await expect(query.where("Item", loops(3), { parameters, timeoutMs: 50 })).rejects.toThrow("more than 50 ms");

    const stop = new AbortController();
    const running = query.where("Item", loops(3), { parameters, signal: stop.signal }).catch((error: unknown) => error);
    for (let count = 1; count <= 3; count++) {
      ann.a.count = count;
      await ann.view.commit();
    }
    stop.abort();
    expect(await running).toMatchObject({ code: "CANCELLED" });
  });
});
