/** Random trees of branches, edits and merges. Set ORRERY_TEST_SEED to try other seeds; a failure prints the steps. */
import { MergeConflictError, meta, OrreryError, type ModelObject, type Session, type View } from "@orrery/client";
import { expect, it, onTestFailed } from "vitest";
import { seeded, type Random } from "../harness/random.js";
import { idOf, useRepositories } from "./items.js";

const SEEDS = process.env.ORRERY_TEST_SEED?.split(",").map(Number) ?? [1, 2, 3];
const STEPS = 45;
const MOST_BRANCHES = 4;
const PATHS = ["/shop/items", "/shop/more"];

/** By id: each feature's value, or its list of them. */
type Model = Record<string, Record<string, unknown>>;

const newRepository = useRepositories();

async function itemsOf(view: View): Promise<ModelObject[]> {
  const resources = await Promise.all(PATHS.map((path) => view.getResource(path)));
  const items = new Set(resources.flatMap(({ contents }) => [...contents]));
  for (const item of items)
    for (const child of [...item.children, ...(item.detail ? [item.detail] : [])]) items.add(child);
  return [...items];
}

/** Fails if the model is not whole. */
async function modelOf(view: View): Promise<Model> {
  const items = await itemsOf(view);
  const plain = (value: unknown): unknown =>
    Array.isArray(value) ? [...value].map(plain) : value && typeof value === "object" ? idOf(value) : value;
  const model: Model = {};
  for (const item of items) {
    const { class: type, container, containingFeature } = meta(item);
    if (container) expect([container[containingFeature!.name]].flat()).toContain(item);
    for (const { name, opposite } of type.features.filter(({ kind }) => kind === "reference")) {
      for (const target of [item[name] ?? []].flat()) {
        expect(items.includes(target), `${item.name}.${name} dangles`).toBe(true);
        if (opposite) expect([target[opposite.name]].flat().includes(item), `${name} is one-sided`).toBe(true);
      }
    }
    model[idOf(item)] = Object.fromEntries(type.features.map(({ name }) => [name, plain(item[name])]));
  }
  return model;
}

async function read(session: Session, point: { branch: string; at?: number }): Promise<Model> {
  await using view = await session.openView(point);
  return await modelOf(view);
}

async function editRandomly(session: Session, branch: string, random: Random, name: string): Promise<void> {
  await using tx = await session.openTransaction({ branch });
  for (let edits = 1 + random.below(3); edits > 0; edits--) {
    const items = await itemsOf(tx);
    const [item, other] = [random.pick(items), random.pick(items)];
    const resource = await tx.getResource(random.pick(PATHS));
    const insert = (list: unknown[], value: unknown) => list.splice(random.below(list.length + 1), 0, value);
    const list = item[random.pick(["tags", "links", "owned", "uses"])];
    const edit = random.pick<() => unknown>([
      () => (item.count = random.below(100)),
      () => insert(item.tags, `${name}.${edits}`),
      () => (item[random.pick(["link", "next", "owner"])] = random.pick([other, other, null])),
      () => insert(item[random.pick(["links", "uses"])], other),
      () => list.length > 0 && list.splice(random.below(list.length), 1),
      () => item.children.length > 1 && item.children.move(0, item.children.length - 1),
      () => insert(item.children, tx.create("Item", { name })),
      () => insert(item.children, tx.create("Item", { name })),
      () => insert(item.children, other),
      () => insert(resource.contents, tx.create("Item", { name })),
      () => items.length > 8 && item.children.length < 2 && tx.deleteWithReferences(item),
    ]);
    try {
      await edit();
    } catch (error) {
      if (!(error instanceof OrreryError) || error.code !== "INVALID_ARGUMENT") throw error;
    }
  }
  if ((await itemsOf(tx)).length > 0) await tx.commit();
}

function applyDifference(source: Model, changes: Awaited<ReturnType<Session["compare"]>>["changes"]): Model {
  const model = structuredClone(source);
  for (const { id, kind, class: type, deltas } of changes.filter((change) => change.class.name === "Item")) {
    if (kind === "delete") {
      delete model[id];
      continue;
    }
    const blank = { count: 0, size: 7, note: "none" } as Record<string, unknown>;
    const object = (model[id] ??= Object.fromEntries(
      type.features.map((x) => [x.name, x.many ? [] : (blank[x.name] ?? null)]),
    ));
    for (const { feature, kind: step, newValue, index = 0, from = 0 } of deltas) {
      const list = object[feature] as unknown[];
      const container = newValue as { feature: string; value: string } | null;
      if (feature === "$container") object.parent = container?.feature === "children" ? container.value : null;
      else if (feature.startsWith("$")) continue;
      else if (step === "add") list.splice(index, 0, newValue);
      else if (step === "remove") list.splice(index, 1);
      else if (step === "move") list.splice(index, 0, ...list.splice(from, 1));
      else object[feature] = newValue;
    }
  }
  return model;
}

const tagsIn = (model: Model, id: string): string[] => (model[id]?.tags ?? []) as string[];

it.each(SEEDS)(
  "MERGE-3 MERGE-8 TIME-1 TIME-6 BR-4 random branches keep their past and merge whole (seed %i)",
  async (seed) => {
    const random = seeded(seed);
    const journal: string[] = [];
    onTestFailed(() => console.error(journal.join("\n")));
    const { session, view } = await (await newRepository()).edit("ann");
    await view.createResource("/shop/more");
    await view.commit();
    const branches = ["MAIN"];
    const past: { branch: string; at: number; model: Model }[] = [];
    /** The tags and objects that each branch has ever had, or merged from one that had. Each is made once. */
    const seen = new Map([["MAIN", new Set<string>()]]);
    const markersOf = (model: Model) =>
      Object.keys(model).flatMap((id) => [id, ...tagsIn(model, id).map((tag) => `${id} ${tag}`)]);
    const remember = async (branch: string): Promise<Model> => {
      const model = await read(session, { branch });
      past.push({ branch, at: session.position, model });
      for (const marker of markersOf(model)) seen.get(branch)!.add(marker);
      return model;
    };
    await remember("MAIN");
    let [merged, conflicted] = [0, 0];

    for (let step = 1; step <= STEPS; step++) {
      const [target, source] = [random.pick(branches), random.pick(branches)];
      if (branches.length < MOST_BRANCHES && (step === 1 || random.below(6) === 0)) {
        const { path } = await session.branches.create(`b${step}`, { parent: target });
        journal.push(`${step}: ${path}`);
        branches.push(path);
        seen.set(path, new Set(seen.get(target)));
        expect(await remember(path)).toEqual(await read(session, { branch: target }));
      } else if (source === target || random.below(3) === 0) {
        journal.push(`${step}: edit ${target}`);
        await editRandomly(session, target, random, `s${step}`);
        await remember(target);
      } else {
        journal.push(`${step}: merge ${source} into ${target}`);
        const [theirs, ours] = [await read(session, { branch: source }), await read(session, { branch: target })];
        await using tx = await session.openTransaction({ branch: target });
        const clean = await tx.merge(source).then(
          () => true,
          (error) => (error instanceof MergeConflictError ? false : Promise.reject(error)),
        );
        if (!clean) await tx.merge(source, { prefer: random.pick(["source", "target"] as const) });
        const shown = await modelOf(tx);
        if ((await tx.commit()).stored) merged++;
        if (!clean) conflicted++;
        const [knownThere, knownHere] = [seen.get(source)!, new Set(seen.get(target))];
        const result = await remember(target);
        expect(result).toEqual(shown);
        if (clean) {
          // What only one side ever had is kept, and nothing comes from nowhere.
          const [inSource, inTarget, inResult] = [theirs, ours, result].map((model) => new Set(markersOf(model)));
          const kept = [...inSource!]
            .filter((x) => !knownHere.has(x))
            .concat([...inTarget!].filter((x) => !knownThere.has(x)));
          expect(kept.filter((marker) => !inResult!.has(marker))).toEqual([]);
          expect([...inResult!].filter((x) => !inSource!.has(x) && !inTarget!.has(x))).toEqual([]);
        }
        for (const marker of knownThere) seen.get(target)!.add(marker);
        expect((await tx.merge(source)).changes).toEqual([]);
        expect(tx.dirty).toBe(false);
      }
    }

    for (const { model, ...point } of past) {
      expect(await read(session, point)).toEqual(model);
      const other = random.pick(past);
      const { changes } = await session.compare(point, { branch: other.branch, at: other.at });
      expect(applyDifference(model, changes)).toEqual(other.model);
    }
    journal.push(`${merged} merged, ${conflicted} with conflicts`);
    expect(merged).toBeGreaterThan(3);
  },
);
