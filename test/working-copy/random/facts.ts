/**
 * The oracle of the random test. It sees a project as facts, such as "n3 value" or "n3 links n5", each of which one edit
 * changes on its own. So its merge is that of single values, and shares nothing with the product's.
 */
import type { FileConflict } from "@orrery/working-copy";
import type { Project, Thing } from "./project.js";

/** A key starts with the name of an object or a text. The name alone is the key of its parent or its path. */
export type Facts = ReadonlyMap<string, string>;

/** Fails if anything is there twice. */
export function factsOf({ models, texts }: Project): Facts {
  const facts = new Map<string, string>();
  const note = (key: string, value = "yes"): void => {
    if (facts.has(key)) throw new Error(`Doubled: ${key}`);
    facts.set(key, value);
  };
  const visit = (thing: Thing, place: string): void => {
    const { name } = thing;
    note(name, place);
    note(`${name} value`, thing.value);
    for (const tag of thing.tags) note(`${name} tags ${tag}`);
    for (const target of thing.links) note(`${name} links ${target.name}`);
    for (const target of thing.uses) note(`${name} uses ${target.name}`);
    for (const child of thing.children) visit(child, name);
  };
  for (const [path, root] of models) visit(root, path);
  for (const [path, [name, ...lines]] of texts) {
    note(name, path);
    lines.forEach((line, index) => note(`${name} line ${index + 1}`, line));
  }
  return facts;
}

export function changedKeys(from: Facts, to: Facts): string[] {
  return [...new Set([...from.keys(), ...to.keys()])].filter((key) => from.get(key) !== to.get(key));
}

export function namesIn(text: string): string[] {
  return text.match(/\bn\d+\b/g) ?? [];
}

/** What the files or the repository must have. */
export interface Expected {
  readonly facts: Facts;
  /** The keys that two sides have changed in different ways, which a conflict must name. */
  readonly contested: readonly string[];
  /** The keys of the user's own edits, which stay even in a conflict. */
  readonly own: readonly string[];
  /** Every state that went into it. */
  readonly sources: readonly Facts[];
}

export function exactly(facts: Facts): Expected {
  return { facts, contested: [], own: [], sources: [facts] };
}

export function merged(base: Facts, mine: Expected, theirs: Facts): Expected {
  const facts = new Map(theirs);
  const own = changedKeys(base, mine.facts);
  for (const key of own) {
    if (mine.facts.has(key)) facts.set(key, mine.facts.get(key));
    else facts.delete(key);
  }
  const contested = own.filter((key) => ![base.get(key), mine.facts.get(key)].includes(theirs.get(key)));
  return {
    facts,
    contested: [...mine.contested, ...contested],
    // What an earlier merge has taken from its other side is not the user's, and may have given way.
    own: mine.sources.length > 1 ? mine.own.filter((key) => own.includes(key)) : own,
    sources: [...mine.sources, base, theirs],
  };
}

export function check(what: string, expected: Expected, actual: Facts, conflicts: readonly FileConflict[] = []): void {
  const isNamed = namedBy(conflicts, [...expected.sources, actual]);
  const isKept = (key: string): boolean => expected.own.includes(key) && expected.facts.has(key);
  const wrong = changedKeys(expected.facts, actual).filter((key) => !isNamed(key) || isKept(key));
  const problems = [
    ...wrong.map((key) => `${key} is ${actual.get(key)} and not ${expected.facts.get(key)}`),
    ...expected.contested.filter((key) => !isNamed(key)).map((key) => `both changed ${key}, with no conflict`),
  ];
  if (problems.length > 0) throw new Error(`${what}: ${problems.join("; ")}`);
}

/**
 * A conflict of a value names that alone. Any other names some objects and all in them. It also names the deleted ones
 * that these need, because they lie in them or refer to them.
 */
function namedBy(conflicts: readonly FileConflict[], states: readonly Facts[]): (key: string) => boolean {
  const all = states.flatMap((facts) => [...facts]);
  const places = all.filter(([key]) => !key.includes(" "));
  const values = conflicts.filter(({ feature }) => feature === "value");
  const valueKeys = values.map(({ label }) => `${namesIn(label)[0]} value`);
  const others = conflicts.filter((conflict) => !values.includes(conflict));
  const names = new Set(
    others.flatMap(({ message }) => [
      ...namesIn(message),
      ...places.flatMap(([name, place]) => (message.includes(`"${place.split("/").at(-1)}"`) ? name : [])),
    ]),
  );
  const isDeleted = (name: string): boolean => states.some((facts) => !facts.has(name));
  for (const name of names) {
    for (const [child, place] of places) if (place === name) names.add(child);
    const related = all.filter(([key]) => namesIn(key).includes(name)).flatMap((fact) => namesIn(fact.join(" ")));
    for (const other of related.filter(isDeleted)) names.add(other);
  }
  return (key) => valueKeys.includes(key) || namesIn(key).some((name) => names.has(name));
}
