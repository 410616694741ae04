/** Learns the order of attributes and of child elements, where it differs from the metamodel's order. */
import { ANY_XMI, XSI_URI } from "../syntax/namespaces.js";
import { add, innerMap, type Subject, type Votes } from "./votes.js";

/** The ranks of attributes in the usual order. A feature's rank is `feature` plus the index of its slot. */
export const RANKS = { version: 1, declaration: 4, location: 5, type: 6, id: 7, feature: 8, kept: Infinity };

/** XMI's namespace comes first, then XML Schema's, and then the others in the order of their prefixes. */
export function declarationRank(uri: string): number {
  if (ANY_XMI.test(uri)) return RANKS.declaration - 2;
  return uri === XSI_URI ? RANKS.declaration - 1 : RANKS.declaration;
}

/** Collects the orders in which a file's elements list their attributes or their children. */
export class OrderLearner {
  private readonly examples = new Map<string, Map<string, Subject[]>>();
  private readonly unusual = new Set<string>();

  constructor(private readonly aspect: "attributes" | "elements") {}

  /** Records one example. `usual` says that the names are in the order that the writer uses by default. */
  see(key: string, subject: Subject, names: readonly string[], usual: boolean): void {
    if (names.length < 2) return;
    const runs = names.filter((name, index) => name !== names[index - 1]);
    const interleaved = !usual && new Set(runs).size < runs.length;
    add(innerMap(this.examples, key), (interleaved ? names : runs).join(" "), subject);
    if (!usual) this.unusual.add(key);
  }

  /**
   * Merges as many compatible examples as possible into one order, starting with the most frequent. The rest become
   * exceptions.
   */
  learn(votes: Votes): void {
    for (const key of this.unusual) {
      const precedence = new Precedence();
      const examples = [...innerMap(this.examples, key)].sort(([, a], [, b]) => b.length - a.length);
      for (const [order, subjects] of examples) {
        if (precedence.accept(order.split(" "))) continue;
        for (const subject of subjects) votes.except(this.aspect, key, order, subject);
      }
      votes.set(this.aspect, precedence.sorted().join(" "), key);
    }
  }
}

/** A partial order of names. It rejects examples that would contradict it. */
class Precedence {
  private readonly earlier = new Map<string, Set<string>>();

  accept(names: readonly string[]): boolean {
    const later = new Set<string>();
    for (const name of names.toReversed()) {
      if (later.has(name) || this.sorted([name]).some((other) => later.has(other))) return false;
      later.add(name);
    }
    names.forEach((name, index) => {
      const earlier = this.earlier.get(name) ?? new Set();
      this.earlier.set(name, index > 0 ? earlier.add(names[index - 1] as string) : earlier);
    });
    return true;
  }

  /** Returns the names and their predecessors in topological order. */
  sorted(names: Iterable<string> = this.earlier.keys()): string[] {
    const order = new Set<string>();
    const visit = (name: string): void => {
      if (order.has(name)) return;
      this.earlier.get(name)?.forEach(visit);
      order.add(name);
    };
    for (const name of names) visit(name);
    return [...order];
  }
}

/**
 * Sorts items into a learned order. If a name occurs several times in the order, each occurrence takes one item and the
 * last takes the rest. An item whose name is not in the order stays behind the item that it currently follows.
 */
export function arrange<T>(items: T[], order: string, nameOf: (item: T) => string): T[] {
  if (order === "" || items.length < 2) return items;
  const places = new Map<string, number[]>();
  order.split(" ").forEach((name, place) => add(places, name, place));
  const taken = new Map<string, number>();
  let place = -1;
  const placed = items.map((item) => {
    const name = nameOf(item);
    const own = places.get(name);
    const count = taken.get(name) ?? 0;
    taken.set(name, count + 1);
    if (own) place = own[Math.min(count, own.length - 1)] as number;
    return { item, place };
  });
  return placed.sort((a, b) => a.place - b.place).map(({ item }) => item);
}
