/** The model as plain data, which is all that the oracles work on. */
import { shape } from "./metamodel.js";

/** An object or a resource. */
export interface Thing {
  readonly id: string;
  readonly class: string;
  /** It is the same in every run of a script, which an id is not. */
  readonly label: string;
  /** `ID feature` of its container, or the empty text. */
  readonly container: string;
  /** Every feature as a list of texts, in which an object is its id and a feature map's entry is `member value`. */
  readonly values: Readonly<Record<string, readonly string[]>>;
}

/** By id. */
export type Picture = ReadonlyMap<string, Thing>;

export const containerOf = (thing: Thing | undefined): string | undefined =>
  thing?.container.split(" ")[0] || undefined;

export const isItem = (thing: Thing): boolean => thing.class === "Item" || thing.class === "Gauge";

export const resourcesIn = (picture: Picture): Thing[] => [...picture.values()].filter((x) => x.class === "Resource");

/** The resource that has the object as a root. */
export function resourceOf(picture: Picture, id: string): string | undefined {
  return resourcesIn(picture).find(({ values }) => values.contents?.includes(id))?.id;
}

/** What it lives in, and is deleted with. A root of a resource can have a container in another. */
export function parentOf(picture: Picture, id: string): string | undefined {
  return resourceOf(picture, id) ?? containerOf(picture.get(id));
}

/** Itself and all that is above it, by way of resources and of containers. */
export function lineOf(picture: Picture, id: string): Set<string> {
  const line = new Set([id]);
  for (const each of line) {
    for (const above of [resourceOf(picture, each), containerOf(picture.get(each))]) if (above) line.add(above);
  }
  return line;
}

/** The resource that it is in. Undefined: it is in none. */
export function homeOf(picture: Picture, id: string): string | undefined {
  const line = new Set([id]);
  for (const each of line) {
    if (picture.get(each)?.class === "Resource") return each;
    line.add(parentOf(picture, each) ?? id);
  }
  return undefined;
}

/** The id in a value of this feature, if it has one. */
export function targetOf(feature: string, value: string): string | undefined {
  const { kind } = shape(feature);
  if (kind === "featureMap") return value.startsWith("pieces ") ? value.slice("pieces ".length) : undefined;
  return kind === "attribute" ? undefined : value;
}

export function* linksIn(picture: Picture): Iterable<{ source: string; feature: string; target: string }> {
  for (const { id, values } of picture.values()) {
    for (const [feature, list] of Object.entries(values)) {
      if (shape(feature).kind === "reference") for (const target of list) yield { source: id, feature, target };
    }
  }
}

export function sameThing(a: Thing | undefined, b: Thing | undefined): boolean {
  return a === b || JSON.stringify([a?.container, a?.values]) === JSON.stringify([b?.container, b?.values]);
}

/** The ids of the things that are not the same in both. */
export function differing(a: Picture, b: Picture): string[] {
  return [...new Set([...a.keys(), ...b.keys()])].filter((id) => !sameThing(a.get(id), b.get(id))).sort();
}

/** With other ids. */
export function renamed(picture: Picture, idOf: (thing: Thing) => string): Picture {
  const ids = new Map([...picture.values()].map((thing) => [thing.id, idOf(thing)]));
  const rename = (text: string): string => text.replace(/\S+/g, (word) => ids.get(word) ?? word);
  const things = [...picture.values()].map((thing) => ({
    ...thing,
    id: rename(thing.id),
    container: rename(thing.container),
    values: Object.fromEntries(Object.entries(thing.values).map(([feature, list]) => [feature, list.map(rename)])),
  }));
  return new Map(things.map((thing) => [thing.id, thing]));
}

/** For a message. Empty: they are the same. */
export function describeDifferences(expected: Picture, found: Picture): string {
  const lines = differing(expected, found).flatMap((id) => {
    const wanted = expected.get(id);
    const actual = found.get(id);
    if (!wanted || !actual) return [`${id} is ${wanted ? "missing" : "there, and should not be"}`];
    const cells = (thing: Thing) => ({ container: [thing.container], ...thing.values }) as Thing["values"];
    return Object.entries(cells(wanted))
      .filter(([feature, list]) => String(list) !== String(cells(actual)[feature]))
      .map(([feature, list]) => `${id}.${feature} should be [${list}], and is [${cells(actual)[feature]}]`);
  });
  return lines.join("; ");
}
