/** Learns rules from examples: the majority becomes the rule, and the others become exceptions. */
import type { LayoutNote } from "@orrery/model";
import { FILE, isHabit, childSubjectOf, type Aspect, type Setting } from "./aspects.js";

/**
 * Identifies an element of a file whose objects have no final ids yet: an object's mark, `OUTERMOST`, or a result of
 * `childSubject`.
 */
export type Subject = number;

export const OUTERMOST: Subject = 0;

/** A resource is loaded whenever one of its objects is, so a file with an irregular layout must not make it huge. */
const MAX_EXCEPTIONS = 20_000;

type Ballots = Map<string, Subject[]>;

export class Votes {
  private readonly rules = new Map<string, Map<string, string>>();
  private readonly ballots = new Map<Aspect, Map<string, Ballots>>();
  private readonly exceptions = new Map<string, Ballots>();
  private readonly children: { owner: Subject; name: string; index: number }[] = [];

  childSubject(owner: Subject, name: string, index: number): Subject {
    this.children.push({ owner, name, index });
    // Negative numbers cannot be mistaken for marks.
    return -this.children.length;
  }

  set(aspect: Setting | Aspect, value: string, key = ""): void {
    innerMap(this.rules, aspect).set(key, value);
  }

  isSet(setting: Setting): boolean {
    return this.rules.get(setting)?.get("") === "yes";
  }

  cast(aspect: Aspect, key: string, value: string, subject: Subject): void {
    add(innerMap(innerMap(this.ballots, aspect), key), value, subject);
  }

  hasVotes(aspect: Aspect, key: string): boolean {
    return this.ballots.get(aspect)?.has(key) === true;
  }

  /** Records an exception directly, for an aspect whose rule is always the usual choice. */
  except(aspect: Aspect, key: string, value: string, subject: Subject): void {
    add(innerMap(this.exceptions, `${aspect} ${key}`), value, subject);
  }

  /** Counts the votes, and returns the layout's notes. `idAt` returns the id of the object at a mark. */
  tally(idAt: (mark: number) => string | undefined): LayoutNote[] {
    for (const [aspect, byKey] of this.ballots) {
      const general = isHabit(aspect) ? majority([...byKey.values()]) : "";
      if (general !== "") this.set(aspect, general);
      for (const [key, ballots] of byKey) {
        const rule = majority([ballots]);
        if (rule !== general) this.set(aspect, rule, key);
        for (const [value, subjects] of ballots) {
          if (value !== rule) for (const subject of subjects) this.except(aspect, key, value, subject);
        }
      }
    }
    const rules = Object.fromEntries([...this.rules].map(([aspect, byKey]) => [aspect, Object.fromEntries(byKey)]));
    return [{ kind: "layout", rules }, ...this.exceptionNotes(idAt)];
  }

  private exceptionNotes(idAt: (mark: number) => string | undefined): LayoutNote[] {
    const nameOf = (subject: Subject): string | undefined => {
      if (subject >= 0) return subject === OUTERMOST ? FILE : idAt(subject);
      const { owner, name, index } = this.children[-subject - 1] as (typeof this.children)[number];
      const ownerName = nameOf(owner);
      return ownerName && childSubjectOf(ownerName, name, index);
    };
    const notes: LayoutNote[] = [];
    let room = MAX_EXCEPTIONS;
    // White space comes last, so that it is dropped first if there are too many exceptions.
    const weight = (rule: string): number => Number(/^(lead|tail|gap) /.test(rule));
    for (const [rule, ballots] of [...this.exceptions].sort(([a], [b]) => weight(a) - weight(b))) {
      for (const [value, all] of ballots) {
        const subjects = [...new Set(all)].slice(0, room).flatMap((subject) => nameOf(subject) ?? []);
        room -= subjects.length;
        if (subjects.length > 0) notes.push({ kind: "exception", rule, value, subjects });
      }
    }
    return notes;
  }
}

export function innerMap<K, InnerKey, V>(outer: Map<K, Map<InnerKey, V>>, key: K): Map<InnerKey, V> {
  let inner = outer.get(key);
  if (!inner) {
    inner = new Map();
    outer.set(key, inner);
  }
  return inner;
}

export function add<K, V>(lists: Map<K, V[]>, key: K, item: V): void {
  const list = lists.get(key);
  if (list) list.push(item);
  else lists.set(key, [item]);
}

/** Returns the most frequent value. In a tie, the first one wins. */
function majority(all: readonly Ballots[]): string {
  const counts = new Map<string, number>();
  for (const [value, subjects] of all.flatMap((ballots) => [...ballots])) {
    counts.set(value, (counts.get(value) ?? 0) + subjects.length);
  }
  return [...counts].reduce((best, next) => (next[1] > best[1] ? next : best))[0];
}
