import { meta, type ModelList, type Transaction } from "@orrery/client";
import { describe, expect, it } from "vitest";
import { namesOf, publish, race, statesOf, useRepositories, type Items } from "./items.js";

const newRepository = useRepositories();

type Editor = Items<Transaction>;
type ListEdit = (tags: ModelList<string>) => unknown;

/** Both commit, and the result is the errors of those that were refused. */
const PLACES: Record<string, (earlier: Editor, later: Editor) => Promise<unknown[]>> = {
  async "the client"(earlier, later) {
    await publish(earlier, later);
    return race(later);
  },
  "the store": race,
};

describe.each(Object.entries(PLACES))("combined by %s", (_, commitBoth) => {
  async function twoEditors(): Promise<[Editor, Editor, () => Promise<Items>]> {
    const repository = await newRepository();
    return [await repository.edit("ann"), await repository.edit("bob"), () => repository.read()];
  }

  it("MERGE-4 changes to different features combine, and unequal values of one conflict", async () => {
    const [ann, bob, read] = await twoEditors();
    ann.a.count = 1;
    bob.a.link = bob.b;
    expect(await commitBoth(ann, bob)).toEqual([]);
    const { a } = await read();
    expect([a.count, a.link.name]).toEqual([1, "b"]);
    ann.b.name = "ann's";
    bob.b.name = "bob's";
    expect(await commitBoth(ann, bob)).toMatchObject([{ code: "CONFLICT", problems: [{ feature: "name" }] }]);
  });

  it("MERGE-4 the per-object option reports any object that both sides changed", async () => {
    const repository = await newRepository();
    const options = { conflicts: "object" } as const;
    const [ann, bob] = [await repository.edit("ann", options), await repository.edit("bob", options)];
    ann.a.count = 1;
    bob.a.size = 1;
    expect(await commitBoth(ann, bob)).toMatchObject([{ code: "CONFLICT" }]);
  });

  // The list starts as x y z. The results are those for the first edit committed first, and for the second.
  it.each<[string, ListEdit, ListEdit, string, string?]>([
    ["of two appends the earlier comes first", (t) => t.push("1"), (t) => t.push("2"), "xyz12", "xyz21"],
    ["so it does of two inserts", (t) => t.splice(1, 0, "1"), (t) => t.splice(1, 0, "2"), "x12yz", "x21yz"],
    ["a shared removal happens once", (t) => t.remove("y"), (t) => t.remove("y"), "xz"],
    ["a shared addition happens once", (t) => t.push("1"), (t) => t.push("1"), "xyz1"],
    ["an insert outlives its neighbour", (t) => t.remove("y"), (t) => t.splice(2, 0, "1"), "x1z"],
    ["removal beats reordering", (t) => t.remove("x"), (t) => t.move(0, 2), "yz"],
    ["the later of two reorderings wins", (t) => t.move(0, 1), (t) => t.move(0, 2), "yzx", "yxz"],
    ["removal beats sorting", (t) => t.remove("x"), (t) => t.reverse(), "zy"],
  ])("MERGE-5 %s", async (_, annEdit, bobEdit, annFirst, bobFirst = annFirst) => {
    const [ann, bob, read] = await twoEditors();
    annEdit(ann.top.tags);
    bobEdit(bob.top.tags);
    const commits = ann.view.invalidations();
    expect(await commitBoth(ann, bob)).toEqual([]);
    const expected = (await commits.next()).value.user === "ann" ? annFirst : bobFirst;
    const fresh = await read();
    for (const { view, top } of [ann, bob, fresh]) {
      await view.waitFor(fresh.view.position);
      expect(top.tags.join("")).toBe(expected);
    }
  });

  it("MERGE-5 both sides can delete one object", async () => {
    const [ann, bob, read] = await twoEditors();
    const reader = await read();
    for (const { a } of [ann, bob]) meta(a).remove();
    expect(await commitBoth(ann, bob)).toEqual([]);
    await expect.poll(() => namesOf(reader.top.children)).toEqual(["b", "c"]);
    expect([ann.view.dirty, bob.view.dirty, ...statesOf(reader.leaf)]).toEqual([false, false, "INVALID"]);
  });

  it.each(["change", "deletion"])("MERGE-6 a change and a deletion conflict, the %s first", async (first) => {
    const [ann, bob] = await twoEditors();
    ann.leaf.count = 1;
    meta(bob.a).remove();
    const refusals = await (first === "change" ? commitBoth(ann, bob) : commitBoth(bob, ann));
    expect(refusals).toMatchObject([{ code: "CONFLICT" }]);
  });
});
