/** Edits of attributes and references. */
import { LargeObject, meta } from "@orrery/client";
import { shape } from "../metamodel.js";
import { isItem } from "../picture.js";
import type { Edits } from "./editing.js";

const LISTS = ["tags", "steps", "bag", "picks", "remarks"];
const REFERENCE_LISTS = ["links", "owned", "uses", "usedBy"];

export const VALUE_EDITS: Edits = {
  set: [
    10,
    async (editing) => {
      const thing = editing.choose();
      if (!thing) return;
      const { dice, number } = editing;
      const feature = dice.one("title", "count", "note", "motto", "manual");
      const object = await editing.load(thing);
      const name = editing.nameIn(object, feature);
      if (dice.chance(15)) {
        meta(object).unset(name);
        return `unsets ${thing.label}.${feature}`;
      }
      const values: Record<string, unknown> = { count: number, manual: LargeObject.fromText(`text ${number}`) };
      object[name] = values[feature] ?? `v${number}`;
      return `sets ${thing.label}.${feature} to v${number}`;
    },
  ],

  add: [
    12,
    async (editing) => {
      const thing = editing.choose();
      const feature = editing.dice.one(...LISTS);
      const { unique, upperBound } = shape(feature);
      if (!thing || (thing.values[feature]?.length ?? 0) >= upperBound) return;
      const fresh = `v${editing.number}`;
      // Two users may add the same value, which counts once in a unique list and twice in any other.
      const choices = unique ? [[fresh], [fresh], ["shared"]] : [[fresh], [fresh, fresh], ["again"]];
      const values = choices[editing.dice.below(3)] as string[];
      if (unique && thing.values[feature]?.includes(values[0] as string)) return;
      const index = editing.insert((await editing.load(thing))[feature], ...values);
      return `adds ${values} to ${thing.label}.${feature} at ${index}`;
    },
  ],

  drop: [
    6,
    async (editing) => {
      const feature = editing.dice.one(...LISTS, ...REFERENCE_LISTS);
      const thing = editing.choose(({ values }) => !!values[feature]?.some((value) => value !== "again"));
      if (!thing) return;
      const list = thing.values[feature] ?? [];
      const value = editing.dice.pick(
        list.filter((x) => x !== "again"),
        (x) => editing.work.world.labelled(x),
      ) as string;
      (await editing.load(thing, feature))[feature].splice(list.indexOf(value), 1);
      return `removes ${value} from ${thing.label}.${feature}`;
    },
  ],

  reorder: [
    7,
    async (editing) => {
      const feature = editing.dice.one("tags", "steps", "remarks", "mix", "pieces", "children", "uses", "contents");
      const thing = editing.choose(({ values }) => (values[feature]?.length ?? 0) > 1);
      if (!thing) return;
      const list = (await editing.load(thing, feature))[feature];
      const from = editing.dice.below(list.length);
      const to = (from + 1 + editing.dice.below(list.length - 1)) % list.length;
      list.move(from, to);
      return `moves entry ${from} of ${thing.label}.${feature} to ${to}`;
    },
  ],

  refer: [
    10,
    async (editing) => {
      const source = editing.choose();
      const target = editing.choose((thing) => isItem(thing) && thing !== source);
      const feature = editing.dice.one("link", "next", "previous", "owner", ...REFERENCE_LISTS);
      if (!source || !target || source.values[feature]?.includes(target.id)) return;
      const { many, opposite } = shape(feature);
      const object = await editing.load(source, feature);
      const other = await editing.load(target, opposite);
      if (many) editing.insert(object[feature], other);
      else object[feature] = other;
      return `makes ${source.label}.${feature} refer to ${target.label}`;
    },
  ],

  unlink: [
    2,
    async (editing) => {
      const feature = editing.dice.one("link", "next", "owner");
      const thing = editing.choose(({ values }) => values[feature]?.length === 1);
      if (!thing) return;
      (await editing.load(thing, feature))[feature] = null;
      return `clears ${thing.label}.${feature}`;
    },
  ],

  /** These are the features that new versions migrate. */
  measure: [
    2,
    async (editing) => {
      const thing = editing.choose((candidate) => candidate.class === "Gauge");
      if (!thing) return;
      const { dice, number } = editing;
      const object = await editing.load(thing);
      const feature = dice.one("readings", "size", "weight");
      const isText = meta(object).class.feature("readings")?.kind === "string";
      if (feature === "readings") object.readings.push(isText ? String(number) : number);
      else object[feature] = feature === "size" ? dice.one("M", "L") : (number % 10_000) / 100;
      return `changes ${thing.label}.${feature}`;
    },
  ],
};
