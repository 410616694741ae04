import { containerOf, Draft, indexOfValue, labelWithId, sameValue, Sequence, valueKey } from "@orrery/model";
import type { Change, Feature, State, Value } from "@orrery/model";
import { OrreryError, type ErrorCode, type Problem } from "@orrery/protocol";
import type { Head, ObjectAtHead } from "../../leader/head.js";

const ITEMS_PER_SLICE = 4096;
const SEARCHES_BEFORE_INDEX = 16;

interface Finding {
  readonly object: string;
  readonly feature: Feature | undefined;
  readonly what: string;
  readonly more: Partial<Problem>;
}

/** The head as one commit is changing it, and what has been found wrong with that so far. */
export class WorkingSet {
  readonly drafts = new Map<string, Draft>();
  readonly deleted = new Set<string>();
  readonly stored = new Map<string, ObjectAtHead>();
  private readonly searches = new Map<Sequence<Value>, number | Set<unknown>>();
  /** The last single values of objects that others have deleted, to name them by. */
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
      await this.fetch((level = above));
    }
  }

  /** Of an object that has been fetched. */
  state(id: string): State | undefined {
    return this.drafts.get(id) ?? this.stored.get(id)?.revision;
  }

  containerOf(id: string): string | undefined {
    const state = this.state(id);
    return state && (containerOf(state) as string | undefined);
  }

  draft(id: string): Draft {
    let draft = this.drafts.get(id);
    if (!draft) this.drafts.set(id, (draft = new Draft(this.state(id) as State)));
    return draft;
  }

  holds(state: State, feature: Feature, value: Value): boolean {
    const slot = state.values[state.class.slotOf(feature)];
    if (!(slot instanceof Sequence)) return sameValue(slot, value);
    if (slot.length > SEARCHES_BEFORE_INDEX) {
      let index = this.searches.get(slot) ?? 0;
      if (typeof index === "number") {
        this.searches.set(
          slot,
          (index = index < SEARCHES_BEFORE_INDEX ? index + 1 : new Set(slot.toArray().map(valueKey))),
        );
      }
      if (typeof index !== "number") return index.has(valueKey(value));
    }
    return indexOfValue(slot, value) >= 0;
  }

  /** A loop that does not hold the event loop, however large the commit. */
  async each<T>(items: Iterable<T>, visit: (item: T) => void): Promise<void> {
    let count = 0;
    for (const item of items) {
      visit(item);
      if (++count % ITEMS_PER_SLICE === 0) await this.head.pause();
    }
  }

  /** Keeps what a logged change tells of its object, if it is a deletion. */
  noteDeletion({ id, kind, class: type, deltas }: Change): void {
    if (kind !== "delete" || !type) return;
    const old = new Map(deltas.map((delta) => [delta.feature, delta.edits ? undefined : delta.oldValue]));
    this.deletedByOthers.set(id, { class: type, values: type.slots.map((feature) => old.get(feature)) });
  }

  /** What a message calls an object that has been fetched. */
  readonly label = (id: string): string => {
    const state = this.state(id) ?? this.deletedByOthers.get(id);
    return state && this.mayReadAll ? labelWithId(id, state) : id;
  };

  report(object: string, feature: Feature | undefined, what: string, more: Partial<Problem> = {}): void {
    this.findings.push({ object, feature, what, more });
  }

  /** Ends the commit if anything has been reported. */
  refuseIfReported(code: keyof typeof HEADLINES): void {
    const refusal = this.refusal(code);
    if (refusal) throw refusal;
  }

  /** Undefined: nothing has been reported. */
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
}

const HEADLINES = {
  INVALID_ARGUMENT: "The commit does not fit the metamodel or the objects it changes. Correct this and commit again:",
  CONFLICT: "The commit conflicts with later ones. Resolve them, or make the changes again on the current state:",
  INTEGRITY: "The commit would leave the model broken. Repair this and commit again:",
  LIMIT_EXCEEDED: "The commit passes the limit on nesting. Make the model flatter:",
  ALREADY_EXISTS: "The commit would give two nodes one path. Choose another name:",
} satisfies Partial<Record<ErrorCode, string>>;
