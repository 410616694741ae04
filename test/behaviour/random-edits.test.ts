/** Three users edit one model at random. Set ORRERY_TEST_SEED to try another seed; a failure prints the edits made. */
import { meta, OrreryError, type ModelObject, type Resource, type Transaction, type View } from "@orrery/client";
import { expect, it, onTestFailed } from "vitest";
import { idOf, useRepositories } from "./items.js";

const SEEDS = process.env.ORRERY_TEST_SEED?.split(",").map(Number) ?? [1, 2, 3];
const ROUNDS = 25;
const STEPS_IN_ROUND = 3;
const PATHS = ["/shop/items", "/shop/more"];
const SINGLE_REFERENCES = ["link", "next", "previous", "owner"];
const REFERENCE_LISTS = ["links", "owned", "uses", "usedBy"];

const newRepository = useRepositories();

/** Mulberry32: a whole number below the limit. */
function seeded(seed: number): (limit: number) => number {
  return (limit) => {
    seed = (seed + 0x6d2b79f5) | 0;
    let mixed = Math.imul(seed ^ (seed >>> 15), seed | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return Math.floor((((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32) * limit);
  };
}

const resourcesOf = (view: View): Promise<Resource[]> => Promise.all(PATHS.map((path) => view.getResource(path)));
const childrenOf = (item: ModelObject): ModelObject[] => [...item.children, ...(item.detail ? [item.detail] : [])];

function itemsIn(resources: readonly Resource[]): ModelObject[] {
  const items = new Set(resources.flatMap((resource) => [...resource.contents]));
  for (const item of items) for (const child of childrenOf(item)) items.add(child);
  return [...items];
}

/** Everything that a view shows, as plain data. */
function snapshot(resources: readonly Resource[]): unknown {
  const plain = (value: unknown): unknown =>
    Array.isArray(value) ? [...value].map(plain) : value && typeof value === "object" ? idOf(value) : value;
  const objects = itemsIn(resources).map((item) => {
    const { id, state, version, container, resource, class: type } = meta(item);
    const features = type.features.map(({ name }) => [name, meta(item).isSet(name) ? plain(item[name]) : undefined]);
    return [id, { state, version, container: plain(container), in: resource?.path, ...Object.fromEntries(features) }];
  });
  return { roots: resources.map(({ contents }) => plain(contents)), objects: Object.fromEntries(objects) };
}

function expectIntact(resources: readonly Resource[]): void {
  const items = new Set(itemsIn(resources));
  const faults: string[] = [];
  for (const item of items) {
    for (const { name, opposite } of meta(item).class.features.filter(({ kind }) => kind === "reference")) {
      const targets: ModelObject[] = [item[name] ?? []].flat();
      if (new Set(targets).size < targets.length) faults.push(`${item.name}.${name} has an object twice`);
      for (const target of targets) {
        if (!items.has(target)) faults.push(`${item.name}.${name} dangles`);
        else if (opposite && ![target[opposite.name]].flat().includes(item))
          faults.push(`${item.name}.${name} is one-sided`);
      }
    }
    for (const child of childrenOf(item)) {
      if (meta(child).container !== item) faults.push(`${child.name} has two containers`);
    }
  }
  expect(faults).toEqual([]);
}

/** Lets the refusals pass that a user has to reckon with. */
function tolerate(error: unknown, ...codes: string[]): string {
  if (error instanceof OrreryError && codes.includes(error.code)) return `refused: ${error.message}`;
  throw error;
}

class Editor {
  stored = 0;
  private made = 0;
  /** Taken out since the last commit or rollback, or deleted by it. */
  private removed: ModelObject[] = [];

  constructor(
    private readonly user: string,
    readonly tx: Transaction,
    readonly resources: readonly Resource[],
    private readonly random: (limit: number) => number,
    private readonly journal: string[],
  ) {}

  async edit(): Promise<void> {
    if (this.tx.hasConflict) return;
    try {
      await this.pick(this.edits())();
    } catch (error) {
      this.note(tolerate(error, "INVALID_ARGUMENT", "DELETED"));
    }
  }

  async commit(): Promise<void> {
    this.note(`commits on ${this.tx.position}`);
    try {
      const { stored, position } = await this.tx.commit();
      this.note(`is at ${position}`);
      if (stored) this.stored++;
      this.removed = this.removed.slice(-1);
    } catch (error) {
      this.note(tolerate(error, "CONFLICT", "INTEGRITY"));
      this.rollback();
    }
  }

  rollback(): void {
    this.note("rolls back");
    this.tx.rollback();
    this.removed = [];
  }

  private edits(): (() => unknown)[] {
    const items = itemsIn(this.resources);
    const create = (): ModelObject => this.tx.create("Item", { name: `${this.user}${++this.made}` });
    const addRoot = (item: ModelObject): void => this.insert(this.pick(this.resources), "contents", item);
    if (items.length < 4) return [() => addRoot(create())];
    const [item, other] = [this.pick(items), this.pick(items)];
    const anyList = (): string => this.pick(["tags", "marks", ...REFERENCE_LISTS]);
    return [
      () => this.set(item, "count", this.random(3)),
      () => this.set(item, "note", this.pick([undefined, null, "none", "some"])),
      () => this.set(item, "marks", this.pick([undefined, [], [1, 1]])),
      () => this.insert(item, "marks", this.random(3)),
      () => this.insert(item, "tags", `t${this.random(6)}`),
      () => this.set(item, this.pick(SINGLE_REFERENCES), other),
      () => this.set(item, this.pick(SINGLE_REFERENCES), null),
      () => this.insert(item, this.pick(REFERENCE_LISTS), other),
      () => this.insert(item, this.pick(REFERENCE_LISTS), other),
      () => this.removeEntry(items, anyList()),
      () => this.reorder(items, anyList()),
      () => this.reorder(items, "children"),
      () => this.insert(item, "children", create()),
      () => this.insert(item, "children", create()),
      () => this.insert(item, "children", other),
      () => this.set(item, "parent", other),
      () => this.set(item, "detail", this.pick([other, create()])),
      () => addRoot(this.pick([item, create()])),
      () => meta(this.doomed(item, "removes")).remove(),
      () => this.tx.deleteWithReferences(this.doomed(item, "deletes")),
      () => this.insert(item, "children", this.removed.pop() ?? create()),
    ];
  }

  private set(item: ModelObject, feature: string, value: unknown): void {
    this.note(`${item.name}.${feature} = ${shown(value)}`);
    item[feature] = value;
  }

  private insert(item: ModelObject, feature: string, value: unknown): void {
    const index = this.random(item[feature].length + 1);
    this.note(`${item.name}.${feature} gets ${shown(value)} at ${index}`);
    item[feature].splice(index, 0, value);
  }

  private removeEntry(items: readonly ModelObject[], feature: string): void {
    const item = this.pick<ModelObject | undefined>(items.filter((candidate) => candidate[feature].length > 0));
    if (!item) return;
    const index = this.random(item[feature].length);
    this.note(`${item.name}.${feature} loses ${shown(item[feature][index])} at ${index}`);
    item[feature].splice(index, 1);
  }

  private reorder(items: readonly ModelObject[], feature: string): void {
    const item = this.pick<ModelObject | undefined>(items.filter((candidate) => candidate[feature].length > 1));
    if (!item) return;
    const [from, to] = [this.random(item[feature].length), this.random(item[feature].length)];
    this.note(`${item.name}.${feature} moves ${from} to ${to}`);
    item[feature].move(from, to);
  }

  private doomed(item: ModelObject, verb: string): ModelObject {
    this.note(`${verb} ${item.name}`);
    this.removed.push(item);
    return item;
  }

  private pick<T>(choices: readonly T[]): T {
    return choices[this.random(choices.length)] as T;
  }

  private note(text: string): void {
    this.journal.push(`${this.user}: ${text}`);
  }
}

function shown(value: unknown): string {
  return (value as ModelObject | null | undefined)?.name ?? JSON.stringify(value);
}

it.each(SEEDS)("INV-5 TX-9 after random concurrent edits every view equals a fresh load (seed %i)", async (seed) => {
  const random = seeded(seed);
  const journal: string[] = [];
  onTestFailed(() => console.error(journal.slice(-80).join("\n")));
  const repository = await newRepository();
  const founder = await repository.edit("founder");
  await founder.view.createResource("/shop/more");
  await founder.view.commit();
  const watched = await resourcesOf(founder.view);
  const editors: Editor[] = [];
  for (const user of ["ann", "bob", "cyd"]) {
    const { view } = await repository.edit(user);
    editors.push(new Editor(user, view, await resourcesOf(view), random, journal));
  }

  for (let round = 1; round <= ROUNDS; round++) {
    journal.push(`round ${round}`);
    for (let step = 1; step <= STEPS_IN_ROUND; step++) {
      for (const editor of editors) for (let edits = 1 + random(3); edits > 0; edits--) await editor.edit();
      // Whoever waits has the others' commits combined with their edits by the client, the rest by the store.
      const acting = editors.filter(() => step === STEPS_IN_ROUND || random(3) > 0);
      await Promise.all(acting.map(async (editor) => (random(8) === 0 ? editor.rollback() : editor.commit())));
      const head = Math.max(...editors.map(({ tx }) => tx.position));
      await Promise.all([founder.view, ...editors.map(({ tx }) => tx)].map((view) => view.waitFor(head)));
    }
    const fresh = await founder.session.openView();
    const loaded = await resourcesOf(fresh);
    expectIntact(loaded);
    const expected = snapshot(loaded);
    await fresh.close();
    expect(snapshot(watched)).toEqual(expected);
    for (const { tx, resources } of editors) {
      expect(tx.dirty).toBe(false);
      expect(snapshot(resources)).toEqual(expected);
    }
  }
  // Refusing everything would pass all of the above.
  for (const { stored } of editors) expect(stored).toBeGreaterThan(ROUNDS / 3);
});
