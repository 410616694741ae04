/** Each kind of permission and filter, as a user's view shows it. */
import { meta, type ModelObject, type Realm, type Session } from "@orrery/client";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startOrrery, type Orrery } from "../harness/index.js";
import { idOf } from "./items.js";
import { Company } from "./realms.js";

let orrery: Orrery;
let company: Company;
let session: Session;
/** Nodes by path, and model objects by the name of their class. */
const ids = new Map<string, string>();

beforeAll(async () => {
  orrery = await startOrrery();
  company = await Company.found(orrery);
  const classes = [
    { name: "Base", features: [{ name: "size", type: "EInt" }] },
    { name: "Sub", superTypes: ["Base"] },
  ];
  await company.admin.registerPackages([
    { nsUri: "urn:outer", name: "outer", classes },
    { nsUri: "urn:inner", name: "inner", parent: "urn:outer", classes: [{ name: "Inner" }] },
  ]);
  await company.edit(async (tx) => {
    const model = await tx.createResource("/bob/model");
    const objects = [tx.create("Base", { size: 1 }), tx.create("Sub", { size: 2 }), tx.create("Inner")];
    model.contents.push(...objects);
    const files = [await tx.createTextFile("/bob/text"), await tx.createBinaryFile("/bob/binary")];
    const folders = [await tx.getRoot(), await tx.getFolder("/bob"), await tx.createFolder("/bobby")];
    for (const { path, id } of [...folders, model, ...files]) ids.set(path, id);
    for (const object of objects) ids.set(meta(object).class.name, idOf(object));
  });
  session = await company.hire("bob", []);
});
afterAll(async () => {
  await company[Symbol.asyncDispose]();
  await orrery.stop();
});

type Make = Realm["create"];

/** What bob may read when he has this one permission. */
async function readableWith(permission: (make: Make) => ModelObject): Promise<string[]> {
  await company.editRealm((realm) => (realm.get("Role", "bob").permissions = [permission(realm.create.bind(realm))]));
  await using view = await session.openView();
  const objects = await view.getObjects(ids.values());
  return [...ids].flatMap(([name, id]) => (meta(objects.get(id) as ModelObject).permission === "NONE" ? [] : name));
}

function matchedBy(filters: (make: Make) => ModelObject[]): Promise<string[]> {
  return readableWith((make) => make("FilterPermission", { filters: filters(make) }));
}

const OBJECTS = ["Base", "Sub", "Inner"];
const BASE = { className: "urn:outer#Base" };
const OUTER = { nsUri: "urn:outer" };

test("SEC-10 a package permission or filter leaves sub-packages out", async () => {
  expect(await readableWith((make) => make("PackagePermission", OUTER))).toEqual(["Base", "Sub"]);
  expect(await matchedBy((make) => [make("PackageFilter", { nsUri: "urn:inner" })])).toEqual(["Inner"]);
});

test("SEC-11 a class permission is exact, and a class filter has subtypes unless it is told not to", async () => {
  expect(await readableWith((make) => make("ClassPermission", BASE))).toEqual(["Base"]);
  expect(await matchedBy((make) => [make("ClassFilter", BASE)])).toEqual(["Base", "Sub"]);
  expect(await matchedBy((make) => [make("ClassFilter", { ...BASE, subTypes: false })])).toEqual(["Base"]);
});

test.for([
  ["EXACT", "/bob", ["/bob"]],
  ["TREE", "/bob", ["/bob", "/bob/model", "/bob/text", "/bob/binary", ...OBJECTS]],
  ["ANT", "/**/m?d*", ["/bob/model", ...OBJECTS]],
  ["REGEX", "/bob[a-z]*", ["/bob", "/bobby"]],
] as const)("SEC-13 the %s pattern %s matches what it should", async ([patternStyle, path, expected]) => {
  const values = { path, patternStyle, includeParents: false };
  expect(await readableWith((make) => make("ResourcePermission", values))).toEqual(expected);
});

test("SEC-15 a resource filter leaves kinds out, and knows the user's name", async () => {
  const without = (...kinds: string[]): Promise<string[]> =>
    matchedBy((make) => [
      make("ResourceFilter", { path: "/${user}", ...Object.fromEntries(kinds.map((x) => [x, false])) }),
    ]);
  expect(await without("root", "modelResources", "textFiles")).toEqual(["/bob", "/bob/binary", ...OBJECTS]);
  expect(await without("folders", "binaryFiles", "modelObjects")).toEqual(["/", "/bob/model", "/bob/text"]);
});

test("SEC-16 all filters must match, and they combine by AND, OR, NOT and links", async () => {
  expect(await matchedBy((make) => [make("PackageFilter", OUTER), make("AndFilter")])).toEqual(["Base", "Sub"]);
  expect(await matchedBy((make) => [make("PackageFilter", OUTER), make("OrFilter")])).toEqual([]);
  const combined = await matchedBy((make) => {
    const exact = make("ClassFilter", { ...BASE, subTypes: false });
    const operands = [exact, make("PackageFilter", OUTER), make("PackageFilter", { nsUri: "urn:inner" })];
    return [make("OrFilter", { operands }), make("NotFilter", { operand: make("LinkedFilter", { filter: exact }) })];
  });
  expect(combined).toEqual(["Sub", "Inner"]);
});

test("SEC-17 an expression decides for each object, and one that fails grants nothing, under NOT too", async () => {
  const expression = "self.size > 1 && path == '/' + user + '/model' && branch == 'MAIN' && position > 0";
  expect(await readableWith((make) => make("ObjectPermission", { expression }))).toEqual(["Sub"]);
  const negated = await matchedBy((make) => [
    make("NotFilter", { operand: make("ExpressionFilter", { expression: "self.size > 1" }) }),
  ]);
  expect(negated).toEqual(["Base"]);
});
