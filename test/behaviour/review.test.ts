/** Comparisons, previews, blame, the filters of a history, and picking and undoing single commits, through the SDK. */
import { meta, MergeConflictError, type ChangeNode, type ModelObject, type Session } from "@orrery/client";
import { describe, expect, test } from "vitest";
import { collect, ecore, idOf, ITEMS, namesOf, publish, race, useRepositories } from "./items.js";

const newRepository = useRepositories();

/** Lists the labels in a tree, indented, with the kinds of their changes. */
function outline(nodes: readonly ChangeNode[] = [], indent = ""): string[] {
  return nodes
    .toSorted((a, b) => a.label.localeCompare(b.label))
    .flatMap(({ label, changes, layout, children }) => [
      [`${indent}${label}`, ...changes.map(({ kind }) => kind), ...(layout ? ["layout"] : [])].join(" "),
      ...outline(children, `${indent}  `),
    ]);
}

/** Lists an object's values as `feature=value commit`, followed by the merge that brought the value. */
async function blamed(session: Session, object: ModelObject, point = {}): Promise<string[]> {
  const { values } = await session.blame(idOf(object), point);
  return values
    .filter(({ feature }) => !["$container", "$resource", "children"].includes(feature))
    .map(({ feature, value, commit, mergedBy }) =>
      [`${feature}=${String(value)}`, commit?.comment || commit?.user, mergedBy?.comment].filter(Boolean).join(" "),
    );
}

async function conflictsOf(call: Promise<unknown>): Promise<MergeConflictError["conflicts"]> {
  const error = await call.catch((thrown: unknown) => thrown);
  expect(error).toBeInstanceOf(MergeConflictError);
  return (error as MergeConflictError).conflicts;
}

describe("comparing", () => {
  test("TIME-10 changes are grouped as the tree is, and can be narrowed to a path or an object", async () => {
    const { session, view, top, a, b, c, leaf } = await (await newRepository()).edit("ann");
    const from = view.position;
    const [aId, bId, leafId] = [a, b, leaf].map(idOf) as [string, string, string];
    b.children.push(leaf);
    meta(a).remove();
    c.count = 1;
    (await view.createResource("/yard/more")).contents.push(view.create("Item", { name: "far" }));
    const to = await view.commit();

    expect(outline((await session.compare(from, to, { tree: true })).tree)).toEqual([
      'Folder "shop"',
      '  Resource "items"',
      '    Item "top" update',
      '      Item "a" delete',
      '      Item "b" update',
      '        Item "leaf" update',
      '      Item "c" update',
      'Folder "yard" create',
      '  Resource "more" create',
      '    Item "far" create',
    ]);
    const within = async (scope: string): Promise<string[]> =>
      (await session.compare(from, to, { within: scope })).changes.map(({ id }) => id).sort();
    // The leaf has moved, so it counts for both its old and its new container.
    expect(await within(aId)).toEqual([aId, leafId].sort());
    expect(await within(bId)).toEqual([bId, leafId].sort());
    expect(await within("/shop/items")).toEqual(await within(idOf(top)));
    expect(await within("/yard")).toHaveLength(3);
    expect(await within("/")).toHaveLength(8);
    await expect(within("/nowhere")).rejects.toMatchObject({ code: "NOT_FOUND" });
    expect((await view.compare(from, { objects: [bId, bId, "none"] })).changed).toEqual([bId]);
    expect((await view.compare(from, { objects: [] })).changes).toEqual([]);
  });

  test("TIME-10 the objects of GMF's notation, and whatever they contain, are layout", async () => {
    const repository = await newRepository();
    const notation = "http://www.eclipse.org/gmf/runtime/1.0.2/notation";
    const parts = { name: "parts", type: ecore("EObject"), containment: true, upperBound: -1 };
    await (
      await repository.connect("ann")
    ).registerPackages([
      {
        nsUri: notation,
        name: "notation",
        classes: [{ name: "Diagram", features: [{ name: "name", type: "EString" }, parts] }],
      },
    ]);
    const { session, view, resource } = await repository.edit("ann");
    const from = view.position;
    resource.contents.push(view.create("Diagram", { name: "d", parts: [view.create("Item", { name: "style" })] }));
    expect(outline((await session.compare(from, await view.commit(), { tree: true })).tree)).toEqual([
      'Folder "shop"',
      '  Resource "items" update',
      '    Diagram "d" create layout',
      '      Item "style" create layout',
    ]);
  });

  test("MERGE-15 a preview has the changes and the conflicts of a merge, and stores nothing", async () => {
    const repository = await newRepository();
    const ann = await repository.edit("ann");
    await ann.session.branches.create("draft");
    const bob = await repository.edit("bob", { branch: "draft" });
    Object.assign(bob.a, { count: 1, size: 2 });
    bob.b.children.push(bob.view.create("Item", { name: "new" }));
    await publish(bob);
    Object.assign(ann.a, { count: 5 });
    Object.assign(ann.b, { name: "renamed" });
    const position = await publish(ann);

    const preview = await ann.session.previewMerge("draft", { tree: true });
    expect(preview.target).toEqual({ branch: "MAIN", position });
    expect(preview.conflicts).toMatchObject([{ feature: "count", source: "1", target: "5" }]);
    expect(outline(preview.tree).slice(3)).toEqual([
      '      Item "a" update',
      '      Item "renamed" update',
      '        Item "new" create',
    ]);
    const narrowed = await ann.session.previewMerge("draft", { within: idOf(ann.a) });
    expect(narrowed.changes).toMatchObject([{ deltas: [{ feature: "size", newValue: 2 }] }]);

    const resolved = await ann.session.previewMerge("draft", { prefer: "source" });
    expect([resolved.conflicts, (await repository.read()).view.position]).toEqual([[], position]);
    expect(resolved.changes).toEqual((await ann.view.merge("draft", { prefer: "source" })).changes);
  });
});

describe("the history of an object", () => {
  test("TIME-11 blame names the commit behind each value, through merges and picks", async () => {
    const repository = await newRepository();
    const ann = await repository.edit("ann");
    const { session, top } = ann;
    await session.branches.create("draft");
    await session.branches.create("deep", { parent: "draft" });
    const bob = await repository.edit("bob", { branch: "draft" });
    const eve = await repository.edit("eve", { branch: "deep" });
    Object.assign(eve.top, { count: 3, marks: [1, 1] });
    await eve.view.commit({ comment: "deep" });
    await bob.view.merge("deep");
    await bob.view.commit({ comment: "inner" });
    bob.top.tags.push("new");
    await bob.view.commit({ comment: "tagged" });
    top.tags.move(0, 2);
    Object.assign(top, { size: 1, marks: [1] });
    const early = await ann.view.commit({ comment: "own" });
    top.size = 7;
    await ann.view.commit({ comment: "reset" });
    await ann.view.merge("draft");
    await ann.view.commit({ comment: "outer" });
    eve.top.note = "picked";
    await ann.view.pick((await eve.view.commit({ comment: "noted" })).position);
    await ann.view.commit({ comment: "pick" });
    await session.branches.delete("draft");

    expect((await blamed(session, top)).sort()).toEqual([
      "count=3 deep outer",
      "marks=1 deep outer",
      "marks=1 deep outer",
      "marks=1 own",
      "name=top founder",
      "note=picked noted pick",
      "size=7 reset",
      "tags=new tagged outer",
      "tags=x founder",
      "tags=y founder",
      "tags=z founder",
    ]);
    expect(await blamed(session, top, { at: early.position })).toContain("size=1 own");
    const { created, values, labels } = await session.blame(idOf(top));
    expect(created).toMatchObject({ commit: { user: "founder" }, mergedBy: null });
    expect(values.find(({ feature }) => feature === "count")?.commit).toMatchObject({
      user: "eve",
      branch: "MAIN/draft/deep",
    });
    const children = values.filter(({ feature }) => feature === "children");
    expect(children.map(({ index, value }) => [index, labels.get(value as string)]).at(-1)).toEqual([2, 'Item "c"']);
    await expect(session.blame("none")).rejects.toMatchObject({ code: "NOT_FOUND" });
  });

  test("TIME-11 MERGE-16 blame, undo and pick reach across a new version of a package", async () => {
    const repository = await newRepository();
    const ann = await repository.edit("ann");
    await ann.session.branches.create("draft");
    const bob = await repository.edit("bob", { branch: "draft" });
    bob.b.count = 9;
    const picked = await bob.view.commit({ comment: "there" });
    ann.a.count = 4;
    const counted = await ann.view.commit({ comment: "counted" });
    const renamed = JSON.parse(JSON.stringify(ITEMS).replace('"count"', '"amount"')) as typeof ITEMS;
    const { position } = await ann.session.evolvePackages([renamed], { rename: { "Item.count": "amount" } });
    expect(await blamed(ann.session, ann.a)).toEqual(["name=a founder", "amount=4 counted"]);

    const { view, a, b } = await repository.edit("ann");
    await expect(view.undo(position)).rejects.toMatchObject({ code: "FAILED_PRECONDITION" });
    await view.undo(counted.position);
    await view.commit();
    await view.pick(picked.position);
    await view.commit({ comment: "pick" });
    expect([a.amount, b.amount]).toEqual([0, 9]);
    expect(await blamed(ann.session, b)).toContain("amount=9 there pick");
  });

  test("TIME-12 a history is filtered by author and time, and gives an object's own changes", async () => {
    const repository = await newRepository();
    const ann = await repository.edit("ann");
    const bob = await repository.edit("bob");
    ann.a.count = 1;
    ann.leaf.count = 1;
    const first = await ann.view.commit();
    await bob.view.waitFor(first.position);
    await expect.poll(() => Date.now()).toBeGreaterThan(first.time.getTime());
    bob.a.count = 2;
    const second = await bob.view.commit();
    const list = async (options: Parameters<Session["history"]>[0]): Promise<string[]> =>
      (await collect(ann.session.history(options))).map(({ user }) => user);

    for (const object of [undefined, idOf(ann.a), ann.resource.id]) {
      expect(await list({ object, author: "ann" })).toEqual(["ann"]);
      expect(await list({ object, author: "nobody" })).toEqual([]);
      expect(await list({ object, since: second.time })).toEqual(["bob"]);
      expect(await list({ object, until: first.time, limit: 1 })).toEqual(["ann"]);
      expect(await list({ object, since: new Date(0), until: new Date(4e12) })).toEqual(["bob", "ann", "founder"]);
      expect(await list({ object, until: new Date(0) })).toEqual([]);
    }
    const sizes = async (object?: string): Promise<unknown[]> =>
      (await collect(ann.session.history({ object, changes: true }))).map((x) => x.difference?.changes.length);
    expect(await sizes(idOf(ann.a))).toEqual([1, 1, 1]);
    expect(await sizes(ann.resource.id)).toEqual([1, 2, 6]);
    expect(await sizes()).toEqual([1, 2, 7]);
  });
});

describe("single commits", () => {
  test("MERGE-16 undo takes back one commit, keeps the later ones, and counts once", async () => {
    const { view, top, a, b, leaf } = await (await newRepository()).edit("ann");
    top.marks = [1, 1];
    b.link = leaf;
    await view.commit();
    const leafId = idOf(leaf);
    top.marks.splice(0, 1);
    b.link = null;
    meta(a).remove();
    const { position } = await view.commit();
    top.marks.push(2);
    b.count = 5;
    await view.commit();

    await view.undo(position);
    const undone = await view.commit();
    expect([[...top.marks], namesOf(top.children), idOf(b.link), b.count]).toEqual([
      [1, 1, 2],
      ["a", "b", "c"],
      leafId,
      5,
    ]);
    expect((await view.undo(position)).changes).toEqual([]);
    expect(view.dirty).toBe(false);

    await view.undo(undone.position);
    await view.commit();
    expect([[...top.marks], namesOf(top.children)]).toEqual([
      [1, 2],
      ["b", "c"],
    ]);
    expect((await view.pick(position)).changes).toEqual([]);
    await view.undo(position);
    expect([...top.marks]).toEqual([1, 1, 2]);
  });

  test("MERGE-16 pick takes one commit, counts once, and a later merge brings only the rest", async () => {
    const repository = await newRepository();
    const { session, view, top, a, b } = await repository.edit("ann");
    top.marks = [0];
    await view.commit();
    await session.branches.create("draft");
    const bob = await repository.edit("bob", { branch: "draft" });
    bob.a.count = 1;
    const skipped = await publish(bob);
    bob.top.marks.push(1);
    bob.b.children.push(bob.view.create("Item", { name: "new" }));
    const position = await publish(bob);

    await view.pick(position);
    await view.commit();
    expect([[...top.marks], a.count, namesOf(b.children)]).toEqual([[0, 1], 0, ["new"]]);
    expect((await view.pick(position)).changes).toEqual([]);
    await expect(view.undo(skipped)).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
    await view.merge("draft");
    const merged = await view.commit();
    expect([[...top.marks], a.count, namesOf(b.children)]).toEqual([[0, 1], 1, ["new"]]);
    expect((await view.pick(skipped)).changes).toEqual([]);

    await view.undo(merged.position);
    await view.commit();
    expect(a.count).toBe(0);
    await view.pick(skipped);
    expect(a.count).toBe(1);
  });

  test("MERGE-16 conflicts are reported and resolved as in a merge, and bad positions are refused", async () => {
    const repository = await newRepository();
    const ann = await repository.edit("ann");
    const { session, view, a, b } = ann;
    const made = view.create("Item", { name: "made" });
    b.children.push(made);
    a.count = 1;
    const position = await publish(ann);
    a.count = 2;
    made.count = 1;
    const later = await publish(ann);

    const conflicts = await conflictsOf(view.undo(position));
    expect(conflicts.map(({ kind }) => kind).sort()).toEqual(["deleted", "value"]);
    const values = { base: "1", source: "0", target: "2", targetCommit: { position: later } };
    expect(conflicts.find(({ kind }) => kind === "value")).toMatchObject(values);
    expect((await session.previewMerge({ undo: position })).conflicts).toHaveLength(2);
    await view.undo(position, { prefer: "source" });
    await view.commit();
    expect([a.count, namesOf(b.children)]).toEqual([0, []]);

    await expect(view.pick(2)).rejects.toMatchObject({ code: "NOT_FOUND" });
    for (const bad of [0, 1.5, 999]) await expect(view.undo(bad)).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
    a.count = 3;
    await expect(view.undo(later)).rejects.toMatchObject({ code: "FAILED_PRECONDITION" });
  });

  test("MERGE-10 MERGE-16 of two concurrent undos of one commit, one is stored, and none passes a lock", async () => {
    const repository = await newRepository();
    const ann = await repository.edit("ann");
    ann.top.marks = [1, 2];
    await publish(ann);
    ann.top.marks.splice(0, 1);
    const position = await publish(ann);
    const bob = await repository.edit("bob");
    await Promise.all([ann.view.undo(position), bob.view.undo(position)]);
    const eve = await repository.edit("eve");
    await eve.view.locks.lock(eve.top);
    expect(await race(ann)).toMatchObject([{ code: "LOCKED" }]);
    await eve.view.locks.unlock(eve.top);
    expect(await race(ann, bob)).toMatchObject([{ code: "CONFLICT" }]);
    expect([...(await repository.read()).top.marks]).toEqual([1, 2]);
  });
});

test("MERGE-17 a conflict shows where long texts differ, and offers the merge of their lines", async () => {
  const repository = await newRepository();
  const ann = await repository.edit("ann");
  const base = Array.from({ length: 40 }, (_, line) => `This is line number ${line} of a long description.\n`).join("");
  const edited = (text: string, line: number, word: string): string => text.replace(`number ${line} `, `${word} `);
  ann.a.note = base;
  ann.b.note = base;
  await publish(ann);
  await ann.session.branches.create("draft");
  const bob = await repository.edit("bob", { branch: "draft" });
  bob.a.note = edited(base, 15, "SOURCE");
  bob.b.note = edited(base, 20, "SOURCE");
  await publish(bob);
  ann.a.note = edited(base, 30, "TARGET");
  ann.b.note = edited(base, 20, "TARGET");
  await publish(ann);

  const conflicts = await conflictsOf(ann.view.merge("draft"));
  const both = edited(edited(base, 15, "SOURCE"), 30, "TARGET");
  const byObject = new Map(conflicts.map((conflict) => [conflict.object, conflict]));
  expect([ann.a, ann.b].map((object) => byObject.get(idOf(object))?.mergedText)).toEqual([both, null]);
  expect(byObject.get(idOf(ann.a))?.base).toMatch(/number 15.*….*number 30/);
  for (const { message } of conflicts) expect(message).toMatch(/^.{0,400}SOURCE.{0,400}TARGET/);
  await expect(ann.view.merge("draft", { resolve: () => "merged" })).rejects.toMatchObject({
    code: "INVALID_ARGUMENT",
  });
  await ann.view.merge("draft", { resolve: ({ mergedText }) => (mergedText ? "merged" : undefined), prefer: "source" });
  await publish(ann);
  expect([ann.a.note, ann.b.note]).toEqual([both, bob.b.note]);

  const eve = await repository.edit("eve");
  ann.a.note = `${base}FIRST`;
  eve.a.note = `${base}SECOND`;
  const [refusal] = await race(ann, eve);
  expect(refusal?.message).toMatch(/FIRST.*SECOND|SECOND.*FIRST/);
});

test("MERGE-17 a transaction's conflict offers the merge of a text's lines", async () => {
  const repository = await newRepository();
  const ann = await repository.edit("ann");
  for (const item of [ann.a, ann.b]) item.note = "one\ntwo\nthree\nfour\nfive";
  await publish(ann);
  const bob = await repository.edit("bob");
  for (const item of [bob.a, bob.b]) item.note = "ONE\ntwo\nthree\nfour\nfive";
  ann.b.note = "1\ntwo\nthree\nfour\nfive";
  for (const note of ["one\ntwo\nTHREE\nfour\nfive", "one\ntwo\nTHREE\nfour\nFIVE"]) {
    ann.a.note = note;
    await bob.view.waitFor(await publish(ann));
  }
  await bob.view.resolveAll(({ mergedText }) => (mergedText === null ? "theirs" : { value: mergedText }));
  await ann.view.waitFor(await publish(bob));
  expect([ann.a.note, ann.b.note]).toEqual(["ONE\ntwo\nTHREE\nfour\nFIVE", "1\ntwo\nthree\nfour\nfive"]);
});
