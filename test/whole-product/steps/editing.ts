/** What an edit has to work with: the transaction, a picture of it to choose from, and fresh values. */
import { meta, type ModelObject } from "@orrery/client";
import type { Dice } from "../dice.js";
import { shape } from "../metamodel.js";
import { isItem, lineOf, parentOf, targetOf, type Picture, type Thing } from "../picture.js";
import type { Work } from "../work.js";

export class Editing {
  constructor(
    readonly work: Work,
    readonly dice: Dice,
    /** The name of an object. Where it or its children will do, they are chosen. */
    private readonly near?: string,
  ) {}

  get picture(): Picture {
    return this.work.edits.picture;
  }

  /** A number that no other step uses, so that every value in the model can be traced to its edit. */
  get number(): number {
    return this.dice.seed % 1_000_000;
  }

  choose(test: (thing: Thing) => boolean = isItem): Thing | undefined {
    const things = [...this.picture.values()];
    const candidates = things.filter(test);
    const site = things.find(({ label }) => label === this.near);
    const close = candidates.filter(({ id }) => id === site?.id || (site && parentOf(this.picture, id) === site.id));
    return this.dice.pick(close.length > 0 ? close : candidates, ({ label }) => label);
  }

  /** Whether the first is the second or has it somewhere inside. */
  encloses(outer: Thing, inner: Thing): boolean {
    return lineOf(this.picture, inner.id).has(outer.id);
  }

  /** Loads the object, and those that an edit of these features would change with it. The rest may stay unloaded. */
  async load(thing: Thing, ...features: (string | undefined)[]): Promise<ModelObject> {
    for (const feature of features.filter((name) => name !== undefined)) {
      const { kind, opposite } = shape(feature);
      if (kind === "reference" && !opposite) continue;
      for (const value of thing.values[feature] ?? []) {
        const target = targetOf(feature, value);
        if (target) await this.work.get(target);
      }
    }
    for (const above of [parentOf(this.picture, thing.id), thing.container.split(" ")[0]])
      if (above) await this.work.get(above);
    return this.work.get(thing.id);
  }

  /** The name that a feature has in the object's version of the package. */
  nameIn(object: ModelObject, feature: string): string {
    return feature === "title" && !meta(object).class.feature(feature) ? "heading" : feature;
  }

  insert(list: unknown[], ...values: unknown[]): number {
    const index = this.dice.below(list.length + 1);
    list.splice(index, 0, ...values);
    return index;
  }
}

/** Gives what it did, in words, or undefined if there was nothing to do. */
export type Edit = (editing: Editing) => Promise<string | undefined>;

export type Edits = Record<string, readonly [weight: number, edit: Edit]>;
