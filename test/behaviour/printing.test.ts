import { inspect } from "node:util";
import { meta, type ModelObject } from "@orrery/client";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startOrrery, type Orrery } from "../harness/index.js";
import { Company, tree } from "./realms.js";

let orrery: Orrery;
let company: Company;
beforeAll(async () => {
  orrery = await startOrrery();
  company = await Company.found(orrery);
  await company.edit(async (tx) => {
    const [a, b, plan] = await Promise.all(["a", "b", "plan"].map((name) => tx.getObject(company.id(name))));
    Object.assign(a, { count: 3, tags: ["x"], next: b, link: plan });
    b.next = a;
  });
});
afterAll(async () => {
  await company[Symbol.asyncDispose]();
  await orrery.stop();
});

const json = (value: unknown): ModelObject => JSON.parse(JSON.stringify(value));
const named = (name: string): object => ({ $id: company.id(name), $class: "Item" });

test("OBJ-14 an object shows its features, nests its children, and names what it refers to", async () => {
  const view = await company.admin.openView();
  const [top] = (await view.getResource("/shop/items")).contents;
  const [a] = top.children;
  const shown = json(top);
  expect(shown).toMatchObject({ ...named("top"), name: "top", size: 7, parent: null, tags: [] });
  expect(shown.children[0]).toMatchObject({ count: 3, tags: ["x"], children: [{ name: "leaf" }] });
  expect(shown.children[0].next).toEqual(named("b"));
  expect(shown.children[0].parent).toEqual(named("top"));
  expect(shown.children[0].link).toEqual({ $id: company.id("plan"), $class: null, $unavailable: "not loaded" });
  expect(json(top.children)).toEqual(shown.children);

  const text = inspect(top, { depth: null, breakLength: Infinity, compact: true });
  expect(text).toContain(`Item ${company.id("a")} { name: 'a', count: 3, size: 7,`);
  expect(text).toContain(`next: [Item "b" (${company.id("b")})]`);
  expect(inspect(top, { depth: 1 })).not.toContain("count: 3");
  expect(inspect(a.link)).toBe(`[Object ${company.id("plan")}, not loaded]`);
  expect(meta(a.link).state).toBe("PROXY");
  await view.close();
  expect(json(top)).toEqual(shown);
});

test("OBJ-14 a hidden or deleted object says so, and a deep or unattached one can be printed", async () => {
  const bob = await company.hire("bob", [tree("WRITE", "/shop")]);
  await using tx = await bob.openTransaction();
  const [a, leaf] = await Promise.all(["a", "leaf"].map((name) => tx.getObject(company.id(name))));
  await tx.load(a.link);
  expect(json(a.link)).toEqual({ ...named("plan"), $unavailable: "hidden" });
  expect(inspect(a.link)).toBe(`[Item ${company.id("plan")}, hidden]`);
  await tx.waitFor(await company.edit(async (other) => meta(await other.getObject(company.id("leaf"))).remove()));
  expect(json(leaf)).toMatchObject({ $id: company.id("leaf"), $unavailable: "deleted" });

  let deep = tx.create("Item");
  for (let level = 0; level < 5000; level++) deep = tx.create("Item", { detail: deep });
  expect(json(deep)).toMatchObject({ $id: null, detail: { detail: { $class: "Item" } } });
  expect(inspect(deep)).toContain("detail: Item");
});
