import { meta, type ModelObject, type Resolution, type Transaction } from "@orrery/client";
import { expect, it } from "vitest";
import { idOf, namesOf, publish, race, statesOf, useRepositories, type Items } from "./items.js";

const newRepository = useRepositories();

type Editor = Items<Transaction>;
type Edit = (editor: Editor) => unknown;

/** Names with their counts, references and contents: `top(a=1 b>c c)`. */
function outline(item: ModelObject): string {
  const contents = [...item.children, ...(item.detail ? [item.detail] : [])].map(outline).join(" ");
  const references = `${item.link ? `>${item.link.name}` : ""}${item.next ? `+${item.next.name}` : ""}`;
  return `${item.name}${item.count ? `=${item.count}` : ""}${references}${contents && `(${contents})`}`;
}

it("TX-16 conflicts are listed with their values, and each is settled as mine, theirs or a given value", async () => {
  const repository = await newRepository();
  const [ann, bob] = [await repository.edit("ann"), await repository.edit("bob")];
  [ann.a.name, ann.a.count, ann.a.size, bob.a.name, bob.a.count, bob.a.size] = ["ann's", 1, 1, "bob's", 2, 2];
  const position = await publish(ann, bob);
  const { conflicts } = bob.view;
  expect(conflicts.map(({ object, ...rest }) => ({ ...rest, id: idOf(object) }))).toMatchObject([
    {
      id: idOf(bob.a),
      kind: "value",
      feature: "name",
      base: "a",
      mine: "bob's",
      theirs: "ann's",
      user: "ann",
      position,
    },
    { feature: "count", base: 0, mine: 2, theirs: 1 },
    { feature: "size", base: 7, mine: 2, theirs: 1 },
  ]);
  const resolutions: Resolution[] = ["mine", "theirs", { value: 3 }];
  for (const [index, conflict] of conflicts.entries()) {
    await expect(bob.view.resolve(conflict, { value: [] })).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
    await expect(bob.view.commit()).rejects.toMatchObject({ code: "CONFLICT" });
    await bob.view.resolve(conflict, resolutions[index] as Resolution);
  }
  await publish(bob, ann);
  expect([ann.a.name, ann.a.count, ann.a.size]).toEqual(["bob's", 1, 3]);
});

it("TX-16 the conflicts of a commit that the store refused are there for a resolver", async () => {
  const repository = await newRepository();
  const editors = [await repository.edit("ann"), await repository.edit("bob")];
  for (const { a } of editors) a.count += 5;
  expect(await race(...editors)).toHaveLength(1);
  const loser = editors.find(({ view }) => view.dirty) as Editor;
  await loser.view.resolveAll(() => undefined);
  expect(loser.view.hasConflict).toBe(true);
  await loser.view.resolveAll(({ base, mine, theirs }) => ({ value: Number(theirs) + Number(mine) - Number(base) }));
  await publish(loser);
  expect((await repository.read()).a.count).toBe(10);
});

// The model starts as top(a(leaf) b c).
it.each<[string, Edit, Edit, string, string]>([
  ["value", (x) => x.b.children.push(x.leaf), (x) => (x.c.detail = x.leaf), "a b(leaf) c", "a b c(leaf)"],
  ["value", (x) => (x.b.next = x.a), (x) => (x.c.next = x.a), "a(leaf) b+a c", "a(leaf) b c+a"],
  ["value", (x) => (x.b.detail = x.leaf), (x) => (x.b.detail = x.c), "a b(leaf) c", "a(leaf) b(c)"],
  ["removed", (x) => meta(x.a).remove(), (x) => (x.leaf.count = 1), "b c", "a(leaf=1) b c"],
  ["removed", (x) => meta(x.a).remove(), (x) => (x.c.link = x.leaf), "b c", "a(leaf) b c>leaf"],
  ["deleted", (x) => (x.a.count = 1), (x) => meta(x.a).remove(), "a=1(leaf) b c", "b c"],
  ["dangling", (x) => (x.c.link = x.leaf), (x) => meta(x.a).remove(), "a(leaf) b c>leaf", "b c"],
  ["cycle", (x) => x.b.children.push(x.c), (x) => x.c.children.push(x.b), "a(leaf) b(c)", "a(leaf) c(b)"],
])("TX-16 a conflict of kind %s is settled for either side (%#)", async (kind, myEdit, theirEdit, mine, theirs) => {
  const repository = await newRepository();
  const [ann, bob] = [await repository.edit("ann"), await repository.edit("bob")];
  myEdit(bob);
  theirEdit(ann);
  await publish(ann, bob);
  expect(bob.view.conflicts.map((conflict) => conflict.kind)).toContain(kind);
  const inConflict = bob.view.savepoint();
  await bob.view.resolveAll("theirs");
  expect([bob.view.hasConflict, outline(bob.top)]).toEqual([false, `top(${theirs})`]);
  inConflict.rollback();
  await bob.view.resolveAll("mine");
  expect(outline(bob.top)).toBe(`top(${mine})`);
  await publish(bob, ann);
  expect(outline(ann.top)).toBe(`top(${mine})`);
});

it("TX-16 under the per-object option a whole object is settled", async () => {
  const repository = await newRepository();
  const [ann, bob] = [await repository.edit("ann"), await repository.edit("bob", { conflicts: "object" })];
  [ann.a.count, ann.b.count, bob.b.size] = [1, 1, 2];
  bob.a.children.push(bob.c);
  await publish(ann, bob);
  expect(bob.view.conflicts.find(({ object }) => object === bob.b)).toMatchObject({
    ...{ kind: "object", feature: null, base: { count: 0, size: 7 } },
    ...{ mine: { size: 2 }, theirs: { count: 1, size: 7 } },
  });
  await bob.view.resolveAll(({ object }) => (object === bob.a ? "theirs" : { value: { name: "both" } }));
  expect(statesOf(bob.a, bob.c, bob.top)).toEqual(["CLEAN", "CLEAN", "CLEAN"]);
  await publish(bob, ann);
  expect([namesOf(ann.top.children), ann.b.count, ann.b.size]).toEqual([["a", "both", "c"], 1, 2]);
});
