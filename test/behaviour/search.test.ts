import { connect, meta, type ModelObject, type SearchOptions, type Session, type View } from "@orrery/client";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { startOrrery, type Orrery } from "../harness/index.js";
import { ecore, ITEMS, namesOf } from "./items.js";
import { Company, listOf, tree, where } from "./realms.js";

let orrery: Orrery;
beforeAll(async () => void (orrery = await startOrrery({ searchIndexMib: 0.5 })));
afterAll(() => orrery.stop());

const PARTS = {
  nsUri: "urn:test:parts",
  name: "parts",
  classes: [
    {
      name: "Part",
      features: [
        { name: "code", type: ecore("EString"), id: true },
        { name: "title", type: ecore("EString") },
        { name: "remark", type: ecore("EString") },
      ],
    },
  ],
};

async function open(): Promise<Session> {
  const session = await connect(await orrery.createRepository());
  onTestFinished(() => session.close());
  await session.registerPackages([ITEMS, PARTS]);
  return session;
}

async function namesIn(view: View, text: string, options?: SearchOptions): Promise<unknown[]> {
  return (await view.query.search(text, options)).map((x) => (meta(x).class.name === "Part" ? x.title : x.name));
}

test("QRY-8 a search finds names, own ids and class names, the best first, and sees uncommitted edits", async () => {
  const session = await open();
  const tx = await session.openTransaction();
  const items = ["A pump", "Pumps", "PUMP", "ΟΔΟΣΤΡΩΜΑ", "a\tb (.*)", "seal"].map((name) =>
    tx.create("Item", { name }),
  );
  meta(items[5]).xmiId = "_Xy-pump-7";
  const part = tx.create("Part", { code: "4711-abc", title: "Valve", remark: "unsearched" });
  (await tx.createResource("/pump house/main")).contents.push(...items, part);
  await tx.commit();

  const view = await session.openView();
  expect(await namesIn(view, "pump")).toEqual(["PUMP", "pump house", "Pumps", "A pump", "seal"]);
  expect(await namesIn(view, "pump", { className: "Item", limit: 2 })).toEqual(["PUMP", "Pumps"]);
  expect(await namesIn(view, "_xY-pump-7")).toEqual(["seal"]);
  for (const text of ["4711-A", "valv", "part"]) expect(await namesIn(view, text)).toEqual(["Valve"]);
  expect(await namesIn(view, "ΟΔΟΣ")).toEqual(["ΟΔΟΣΤΡΩΜΑ"]);
  expect(await namesIn(view, "a b (.*")).toEqual(["a\tb (.*)"]);
  for (const text of ["unsearched", "valve\t4711", "\0"]) expect(await namesIn(view, text)).toEqual([]);
  await expect(namesIn(view, "x", { className: "Nothing" })).rejects.toThrow(/Nothing/);

  items[0].name = "A hose";
  meta(items[1]).remove();
  part.title = "Pump valve";
  expect(await namesIn(tx, "pump", { limit: 4 })).toEqual(["Pump valve", "PUMP", "pump house", "seal"]);
});

test("QRY-9 a search is right after commits, on branches, in the past, and after a package has evolved", async () => {
  const session = await open();
  const tx = await session.openTransaction();
  const { contents } = await tx.createResource("/main");
  const [first, second] = ["bolt 1", "bolt 2"].map((name) => tx.create("Item", { name }));
  contents.push(first, second, tx.create("Part", { title: "Valve", remark: "leaks" }));
  const { position: start } = await tx.commit();
  const bolts = async (point: { branch?: string; at?: number } = {}, text = "bolt"): Promise<unknown[]> => {
    await using view = await session.openView(point);
    return await namesIn(view, text);
  };
  expect(await bolts()).toEqual(["bolt 1", "bolt 2"]);

  await session.branches.create("side");
  const side = await session.openTransaction({ branch: "MAIN/side" });
  (await side.getResource("/main")).contents[1].name = "bolt 2b";
  await side.commit();
  first.name = "nut";
  contents.push(tx.create("Item", { name: "bolt 3" }));
  await tx.commit();
  expect(await bolts()).toEqual(["bolt 2", "bolt 3"]);
  expect(await bolts({ branch: "MAIN/side" })).toEqual(["bolt 1", "bolt 2b"]);
  expect(await bolts({ at: start })).toEqual(["bolt 1", "bolt 2"]);

  // So many changes are worked into the index's blocks.
  second.children = Array.from({ length: 1500 }, (_, index) => tx.create("Item", { name: `washer ${index}` }));
  const { position: full } = await tx.commit();
  expect(await bolts({}, "washer 1499")).toEqual(["washer 1499"]);
  meta(second).remove();
  await tx.commit();
  await session.branches.delete("MAIN/side");
  expect([await bolts(), await bolts({}, "washer")]).toEqual([["bolt 3"], []]);
  expect(await bolts({ at: full }, "washer 1499")).toEqual(["washer 1499"]);

  const [code, title] = PARTS.classes[0].features;
  const classes = [{ name: "Part", features: [code, title, { name: "name", type: ecore("EString") }] }];
  await session.evolvePackages([{ ...PARTS, classes }], { rename: { "Part.remark": "name" } });
  expect([await bolts({}, "leaks"), await bolts({ at: full }, "leaks")]).toEqual([["Valve"], []]);
});

test("QRY-9 a repository whose index would not fit is searched without one", async () => {
  const session = await open();
  const tx = await session.openTransaction();
  const items = Array.from({ length: 1500 }, (_, index) => tx.create("Item", { name: `${index}.`.padEnd(200, "x") }));
  (await tx.createResource("/main")).contents.push(...items);
  await tx.commit();
  expect(await tx.query.search("1499.")).toEqual([items[1499]]);
  items[0].name = "1499.";
  await tx.commit();
  expect(namesOf(await tx.query.search("1499.", { limit: 1 }))).toEqual(["1499."]);
});

test("QRY-10 a search finds what the user may read at that point, and hidden matches do not use up its limit", async () => {
  await using company = await Company.found(orrery);
  const clerk = await (await company.hire("clerk", [tree("READ", "/shop")])).openView();
  const auditor = await (await company.hire("auditor", [where("READ", "self.name == 'step'")])).openView();
  const edit = async (change: (item: (name: string) => Promise<ModelObject>) => Promise<unknown>): Promise<void> => {
    await clerk.waitFor(await company.edit((tx) => change((name) => tx.getObject(company.id(name)))));
  };
  expect(await namesIn(await company.admin.openView(), "p", { limit: 2 })).toEqual(["plan", "plans"]);
  expect(await namesIn(clerk, "p", { limit: 2 })).toEqual(["shop", "top"]);
  expect(await namesIn(auditor, "p", { limit: 1 })).toEqual(["step"]);

  // The contents of a moved object change their resource, and with it their readers, without a change of their own.
  await edit(async (item) => listOf(await item("step"), "children").push(await item("a")));
  expect(await namesIn(clerk, "leaf")).toEqual([]);
  await edit(async (item) => listOf(await item("b"), "children").push(await item("step")));
  expect(await namesIn(clerk, "leaf")).toEqual(["leaf"]);
  await edit(async (item) => listOf(await item("b"), "children").push(await item("plan")));
  await company.edit(async (tx) => meta(await tx.getResource("/vault/plans")).remove());
  expect(await namesIn(await (await company.connect({ token: company.tokenOf("clerk") })).openView(), "pla")).toEqual([
    "plan",
  ]);
});
