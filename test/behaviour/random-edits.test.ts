/** Three users edit one model at random. Set ORRERY_TEST_SEED to try another seed; a failure prints the edits made. */
import {
  meta,
  OrreryError,
  type ModelObject,
  type Resource,
  type Savepoint,
  type Transaction,
  type View,
} from "@orrery/client";
import { expect, it, onTestFailed } from "vitest";
import { seeded } from "../harness/random.js";
import { idOf, publish, useRepositories } from "./items.js";

const SEEDS = process.env.ORRERY_TEST_SEED?.split(",").map(Number) ?? [1, 2, 3];
const ROUNDS = 25;
const STEPS_IN_ROUND = 3;
const TRIPS = 4;
const BUSY_ITEMS = 5;
const PATHS = ["/shop/items", "/shop/more"];
const SINGLE_REFERENCES = ["link", "next", "previous", "owner"];
const REFERENCE_LISTS = ["links", "owned", "uses", "usedBy"];

const newRepository = useRepositories();

const resourcesOf = (view: View): Promise<Resource[]> => Promise.all(PATHS.map((path) => view.getResource(path)));
const childrenOf = (item: ModelObject): ModelObject[] => [...item.children, ...(item.detail ? [item.detail] : [])];

function itemsIn(resources: readonly Resource[]): ModelObject[] {
  const items = new Set(resources.flatMap((resource) => [...resource.contents]));
  for (const item of items) for (const child of childrenOf(item)) items.add(child);
  return [...items];
}

/** Everything that a view shows, as plain data. */
function snapshot(resources: readonly Resource[], withStates = true): unknown {
  const plain = (value: unknown): unknown =>
    Array.isArray(value) ? [...value].map(plain) : value && typeof value === "object" ? idOf(value) : value;
  const objects = itemsIn(resources).map((item) => {
    const { id, state, version, container, resource, class: type } = meta(item);
    const features = type.features.map(({ name }) => [name, meta(item).isSet(name) ? plain(item[name]) : undefined]);
    return [
      id,
      {
        ...(withStates && { state, version }),
        container: plain(container),
        in: resource?.path,
        ...Object.fromEntries(features),
      },
    ];
  });
  return { roots: resources.map(({ contents }) => plain(contents)), objects: Object.fromEntries(objects) };
}

/** Before a commit, a reference may lead to an object that has been removed. */
function faultsIn(resources: readonly Resource[], committed = true): string[] {
  const items = new Set(itemsIn(resources));
  const faults: string[] = [];
  for (const item of items) {
    for (const { name, opposite } of meta(item).class.features.filter(({ kind }) => kind === "reference")) {
      const targets: ModelObject[] = [item[name] ?? []].flat();
      if (new Set(targets).size < targets.length) faults.push(`${item.name}.${name} has an object twice`);
      for (const target of targets) {
        if (!items.has(target)) {
          if (committed || meta(target).state !== "TRANSIENT") faults.push(`${item.name}.${name} dangles`);
        } else if (opposite && ![target[opposite.name]].flat().includes(item))
          faults.push(`${item.name}.${name} is one-sided`);
      }
    }
    // The root of a resource outlives its container, and is let go by the commit that deletes that.
    const { container } = meta(item);
    if (committed && container && !items.has(container)) faults.push(`${item.name} is in a removed container`);
    for (const child of childrenOf(item)) {
      if (meta(child).container !== item) faults.push(`${child.name} has two containers`);
    }
  }
  return faults;
}

/** Lets the refusals pass that a user has to reckon with. */
function tolerate(error: unknown, ...codes: string[]): string {
  if (error instanceof OrreryError && codes.includes(error.code)) return `refused: ${error.message}`;
  throw error;
}

class Editor {
  stored = 0;
  settled = 0;
  /** With what the transaction showed then. */
  private savepoints: { savepoint: Savepoint; position: number; shown: unknown }[] = [];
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
    if (this.tx.hasConflict && this.random(4) > 0) await this.tx.sync(() => this.settle());
    if (this.tx.hasConflict) return this.backToSavepoint();
    try {
      await this.pick(this.edits())();
    } catch (error) {
      this.note(tolerate(error, "INVALID_ARGUMENT", "DELETED"));
    }
  }

  async commit(): Promise<void> {
    if (this.tx.hasConflict && this.random(4) > 0) await this.tx.sync(() => this.settle());
    this.note(`commits on ${this.tx.position}`);
    const base = this.tx.position;
    const isWhole = !this.tx.hasConflict && faultsIn(this.resources).length === 0;
    const expected = isWhole && snapshot(this.resources, false);
    try {
      const { stored, position } = await this.tx.commit();
      if (isWhole && stored && position === base + 1 && this.tx.position === position) {
        expect(snapshot(this.resources, false)).toEqual(expected);
      }
      this.note(`is at ${position}`);
      if (stored) this.stored++;
      this.removed = this.removed.slice(-1);
    } catch (error) {
      this.note(tolerate(error, "CONFLICT", "INTEGRITY"));
      // Only somebody else's commit can be in the way of a whole model.
      await this.tx.session.tags.list();
      if (isWhole) expect(this.tx.session.position).toBeGreaterThan(base);
      if (this.tx.hasConflict && this.random(4) > 0) return this.commit();
      this.rollback();
    }
  }

  rollback(): void {
    this.note("rolls back");
    this.tx.rollback();
    this.removed = [];
  }

  /** Whatever the sides chosen, no conflict is left, and no two ends disagree. */
  private async settle(): Promise<void> {
    await this.tx.resolveAll(({ message }) => {
      const side = this.pick(["mine", "theirs"] as const);
      this.note(`takes ${side}: ${message}`);
      this.settled++;
      return side;
    });
    expect(this.tx.conflicts.map(({ message }) => message)).toEqual([]);
    expect(faultsIn(this.resources, false)).toEqual([]);
  }

  private async commitPart(): Promise<void> {
    const { newObjects, changedObjects, deletedObjects } = this.tx;
    const only = [...newObjects, ...changedObjects, ...deletedObjects].filter(() => this.random(4) > 0);
    this.note(`commits only ${only.map(shown).join(", ")}`);
    await this.tx.commit({ only }).catch((error: unknown) => this.note(tolerate(error, "CONFLICT", "INTEGRITY")));
  }

  private setSavepoint(): void {
    this.note("sets a savepoint");
    this.savepoints.push({
      savepoint: this.tx.savepoint(),
      position: this.tx.position,
      shown: snapshot(this.resources),
    });
  }

  private backToSavepoint(): void {
    this.savepoints = this.savepoints.filter(({ savepoint }) => savepoint.valid);
    if (this.savepoints.length === 0) return;
    const chosen = this.pick(this.savepoints);
    this.note(`goes back to savepoint ${this.savepoints.indexOf(chosen)}`);
    chosen.savepoint.rollback();
    if (chosen.position === this.tx.position) expect(snapshot(this.resources)).toEqual(chosen.shown);
  }

  private async togglePassiveUpdates(): Promise<void> {
    const passiveUpdates = !this.tx.options.passiveUpdates;
    this.note(`turns passive updates ${passiveUpdates ? "on" : "off"}`);
    await this.tx.setOptions({ passiveUpdates });
  }

  private edits(): (() => unknown)[] {
    const items = itemsIn(this.resources);
    const create = (): ModelObject => this.tx.create("Item", { name: `${this.user}${++this.made}` });
    const addRoot = (item: ModelObject): void => this.insert(this.pick(this.resources), "contents", item);
    if (items.length < 4) return [() => addRoot(create())];
    // Everybody works on the same few, or there would hardly be a conflict.
    const busy = items.toSorted((x, y) => (idOf(x) < idOf(y) ? -1 : 1)).slice(0, BUSY_ITEMS);
    const [item, other] = [this.pick(busy), this.pick(this.random(4) > 0 ? busy : items)];
    const anyList = (): string => this.pick(["tags", "marks", ...REFERENCE_LISTS]);
    return [
      () => this.setSavepoint(),
      () => this.setSavepoint(),
      () => this.backToSavepoint(),
      () => this.togglePassiveUpdates(),
      () => this.commitPart(),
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

it.each(SEEDS)(
  "INV-5 TX-9 TX-12 TX-16 TIME-4 TIME-8 after random concurrent edits every view equals a fresh load (seed %i)",
  async (seed) => {
    const random = seeded(seed).below;
    const journal: string[] = [];
    onTestFailed(() => console.error(journal.slice(-60).join("\n")));
    const repository = await newRepository();
    const founder = await repository.edit("founder");
    await founder.view.createResource("/shop/more");
    await founder.view.commit();
    const watched = await resourcesOf(founder.view);
    const editors: Editor[] = [];
    for (const user of ["ann", "bob", "cyd"]) {
      const { view } = await repository.edit(user, { conflicts: user === "cyd" ? "object" : "feature" });
      editors.push(new Editor(user, view, await resourcesOf(view), random, journal));
    }

    const past: { position: number; shown: unknown; values: unknown }[] = [];
    for (let round = 1; round <= ROUNDS; round++) {
      journal.push(`round ${round}`);
      for (let step = 1; step <= STEPS_IN_ROUND; step++) {
        for (const editor of editors) for (let edits = 1 + random(5); edits > 0; edits--) await editor.edit();
        // Whoever waits has the others' commits combined with their edits by the client, the rest by the store.
        const acting = editors.filter(() => step === STEPS_IN_ROUND || random(2) > 0);
        await Promise.all(acting.map(async (editor) => (random(8) === 0 ? editor.rollback() : editor.commit())));
        const head = Math.max(...editors.map(({ tx }) => tx.position));
        const views = [founder.view, ...editors.map(({ tx }) => tx)];
        if (step === STEPS_IN_ROUND) await Promise.all(views.map((view) => view.refresh()));
        await Promise.all(views.filter(({ options }) => options.passiveUpdates).map((view) => view.waitFor(head)));
      }
      const fresh = await founder.session.openView();
      const loaded = await resourcesOf(fresh);
      expect(faultsIn(loaded)).toEqual([]);
      const expected = snapshot(loaded);
      past.push({ position: fresh.position, shown: expected, values: snapshot(loaded, false) });
      await fresh.close();
      expect(snapshot(watched)).toEqual(expected);
      for (const { tx, resources } of editors) {
        expect(tx.dirty).toBe(false);
        expect(snapshot(resources)).toEqual(expected);
      }
    }
    const traveller = await founder.session.openView();
    const travelled = await resourcesOf(traveller);
    for (let trip = 0; trip < TRIPS; trip++) {
      const { position, shown, values } = past[random(past.length)] as (typeof past)[number];
      journal.push(`back to ${position}`);
      await traveller.switchTo(position);
      expect(snapshot(travelled)).toEqual(shown);
      await founder.view.revert(position);
      expect(snapshot(watched, false)).toEqual(values);
      await publish(
        founder,
        ...editors.map(({ tx }) => ({ view: tx })).filter(({ view }) => view.options.passiveUpdates),
      );
      for (const { tx, resources } of editors) {
        await tx.refresh();
        expect(snapshot(resources)).toEqual(snapshot(watched));
      }
    }
    // Refusing everything would pass all of the above.
    for (const { stored } of editors) expect(stored).toBeGreaterThan(ROUNDS / 3);
    expect(editors.reduce((sum, { settled }) => sum + settled, 0)).toBeGreaterThan(ROUNDS / 3);
  },
);
