import { containerOf, Draft, holdsValue, labelWithId, listOf, valueKey } from "@orrery/model";
import type { Change, Feature, Link, Sequence, State, Value } from "@orrery/model";
import { OrreryError, type ErrorCode, type Problem } from "@orrery/protocol";
import type { Head, ObjectAtHead } from "../../leader/head.js";

const MIN_INDEXED_LENGTH = 17;
const SEARCHES_BEFORE_INDEX = 16;

interface Finding {
  readonly object: string;
  readonly feature: Feature | undefined;
  readonly what: string;
  readonly more: Partial<Problem>;
}

/** The objects that the judge has fetched and changed for one commit, and the problems that it has found so far. */
export class WorkingSet {
  readonly drafts = new Map<string, Draft>();
  readonly deleted = new Set<string>();
  readonly stored = new Map<string, ObjectAtHead>();
  /** For each long list, how often it has been searched, or the set of its values once that has become worthwhile. */
  private readonly searches = new Map<Sequence<Value>, number | Set<unknown>>();
  /** The last single values of objects that others have deleted, so that messages can still name those objects. */
  private readonly deletedByOthers = new Map<string, State>();
  private readonly findings: Finding[] = [];

  constructor(
    readonly head: Head,
    readonly base: number,
    /** Whether a refusal may name objects by their values. */
    private readonly mayReadAll: boolean,
  ) {}

  async fetch(ids: Iterable<string>): Promise<void> {
    const missing = new Set<string>();
    for (const id of ids) if (!this.drafts.has(id) && !this.stored.has(id)) missing.add(id);
    if (missing.size > 0) for (const [id, stored] of await this.head.get(missing)) this.stored.set(id, stored);
  }

  async fetchContainers(ids: Iterable<string>): Promise<void> {
    const seen = new Set<string>();
    for (let level = [...ids]; level.length > 0;) {
      const above: string[] = [];
      for (const id of level) {
        const container = this.containerOf(id);
        if (container !== undefined && !seen.has(container)) {
          seen.add(container);
          above.push(container);
        }
      }
      await this.fetch(above);
      level = above;
    }
  }

  /** Returns the current state of an object, which must have been fetched or created. */
  state(id: string): State | undefined {
    return this.drafts.get(id) ?? this.stored.get(id)?.revision;
  }

  containerOf(id: string): string | undefined {
    const state = this.state(id);
    return state && (containerOf(state) as string | undefined);
  }

  draft(id: string): Draft {
    let draft = this.drafts.get(id);
    if (!draft) {
      draft = new Draft(this.state(id) as State);
      this.drafts.set(id, draft);
    }
    return draft;
  }

  /**
   * Works like `holdsValue`, but indexes long lists that are searched often, so that a large commit is not quadratic.
   */
  holds(state: State, end: Pick<Link, "feature" | "value">): boolean {
    const index = end.feature.many ? this.indexFor(listOf(state, end.feature)) : undefined;
    return index ? index.has(valueKey(end.value)) : holdsValue(state, end);
  }

  /** If a logged change is a deletion, remembers the object's last values for use in messages. */
  noteDeletion({ id, kind, class: type, deltas }: Change): void {
    if (kind !== "delete" || !type) return;
    const old = new Map(deltas.map((delta) => [delta.feature, delta.edits ? undefined : delta.oldValue]));
    this.deletedByOthers.set(id, { class: type, values: type.slots.map((feature) => old.get(feature)) });
  }

  /** Returns the name by which a message refers to an object that has been fetched. */
  readonly label = (id: string): string => {
    const state = this.state(id) ?? this.deletedByOthers.get(id);
    return state && this.mayReadAll ? labelWithId(id, state) : id;
  };

  report(object: string, feature: Feature | undefined, what: string, more: Partial<Problem> = {}): void {
    this.findings.push({ object, feature, what, more });
  }

  /** Throws if any problem has been reported. */
  refuseIfReported(code: keyof typeof HEADLINES): void {
    const refusal = this.refusal(code);
    if (refusal) throw refusal;
  }

  /** Returns the error for the problems reported so far, or undefined if there are none. */
  refusal(code: keyof typeof HEADLINES): OrreryError | undefined {
    if (this.findings.length === 0) return undefined;
    const problems = this.findings.map(({ object, feature, what, more }): Problem => {
      // A malformed request is a program's mistake, and the program knows its objects by their ids.
      const label = code === "INVALID_ARGUMENT" ? object : this.label(object);
      const subject = label === object ? `${this.state(object)?.class.name ?? "Object"} ${object}` : label;
      const message = `${subject}${feature ? `, ${feature.name}` : ""}: ${what}`;
      return { message, object, feature: feature?.name, ...more };
    });
    return OrreryError.listing(code, HEADLINES[code], problems);
  }

  /** Counts a search of a list, and returns the list's index if it has one by now. */
  private indexFor(list: Sequence<Value>): Set<unknown> | undefined {
    if (list.length < MIN_INDEXED_LENGTH) return undefined;
    const known = this.searches.get(list) ?? 0;
    if (typeof known !== "number") return known;
    if (known < SEARCHES_BEFORE_INDEX) {
      this.searches.set(list, known + 1);
      return undefined;
    }
    const index = new Set(list.toArray().map(valueKey));
    this.searches.set(list, index);
    return index;
  }
}

const HEADLINES = {
  INVALID_ARGUMENT: "The commit does not fit the metamodel or the objects it changes. Correct this and commit again:",
  CONFLICT: "The commit conflicts with later ones. Resolve them, or make the changes again on the current state:",
  INTEGRITY: "The commit would leave the model broken. Repair this and commit again:",
  LIMIT_EXCEEDED: "The commit passes the limit on nesting. Make the model flatter:",
  ALREADY_EXISTS: "The commit would give two nodes one path. Choose another name:",
} satisfies Partial<Record<ErrorCode, string>>;
