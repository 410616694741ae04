import { OrreryError } from "@orrery/protocol";
import { CONTAINER } from "../core/built-in.js";
import { parentOf, type Revision, type State } from "../core/revision.js";
import type { Feature } from "../core/types.js";
import type { Verdict } from "./expression.js";
import { Interruption } from "./interruption.js";
import { ModelObject, type StateSource } from "./model-object.js";
import { valuesOf } from "../core/values-of.js";

const MAX_OBJECTS = 500_000;
const MAX_READ_AHEAD = 20_000;

/** Fetches objects by id. It leaves out those that do not exist or that the user may not read. */
export type Fetch = (ids: string[]) => Promise<Iterable<Revision>>;

/**
 * The objects that expressions can reach. Evaluation is synchronous, so an evaluation that needs an unfetched object
 * stops. `settle` fetches everything that a batch of evaluations asked for, and then runs them again.
 */
export class ObjectGraph implements StateSource {
  /** The fetched objects by id. Null means that the object does not exist or that the user may not read it. */
  private readonly states = new Map<string, State | null>();
  private readonly wanted = new Set<string>();
  private readonly followed = new Set<Feature>();

  constructor(private readonly fetch: Fetch) {}

  /** Returns the value that represents an object in an expression. Pass the object's state if it is already known. */
  object(id: string, state?: State): ModelObject {
    if (state) this.states.set(id, state);
    return new ModelObject(this, id);
  }

  require(id: string, via: Feature | undefined): State {
    const state = this.states.get(id);
    if (state) return state;
    if (state === null) throw new Interruption("absent", "The object does not exist, or may not be read");
    this.wanted.add(id);
    if (via) this.followed.add(via);
    throw new Interruption("unfetched", "The object has not been fetched");
  }

  /**
   * Returns a verdict for each item, fetching objects until no verdict is "unfetched". `pause` runs after each test,
   * and may wait or throw.
   */
  async settle<T>(
    items: readonly T[],
    test: (item: T) => Verdict,
    pause?: (verdict: Verdict) => Promise<void> | undefined,
  ): Promise<Verdict[]> {
    const verdicts = new Array<Verdict>(items.length);
    for (let open = [...items.keys()]; open.length > 0;) {
      for (const index of open) {
        const verdict = test(items[index] as T);
        verdicts[index] = verdict;
        const paused = pause?.(verdict);
        if (paused) await paused;
      }
      open = open.filter((index) => verdicts[index]?.failure?.kind === "unfetched");
      if (open.length > 0) await this.fetchWanted();
    }
    return verdicts;
  }

  private async fetchWanted(): Promise<void> {
    this.readAhead();
    const ids = [...this.wanted].filter((id) => !this.states.has(id));
    this.wanted.clear();
    this.followed.clear();
    if (this.states.size + ids.length > MAX_OBJECTS) {
      throw new OrreryError(
        "LIMIT_EXCEEDED",
        `The expression reaches more than ${MAX_OBJECTS} objects at once. Make it follow fewer references.`,
      );
    }
    const revisions = await this.fetch(ids);
    for (const id of ids) this.states.set(id, null);
    for (const revision of revisions) this.states.set(revision.id, revision);
  }

  /**
   * Also requests the other targets of the references that were followed. CEL's `filter` and `map` stop at the first
   * unfetched object, so they would otherwise need a round trip for each list entry.
   */
  private readAhead(): void {
    const limit = this.wanted.size + MAX_READ_AHEAD;
    for (const feature of this.followed) {
      for (const state of this.states.values()) {
        if (!state) continue;
        for (const target of targetsOf(state, feature)) {
          if (this.wanted.size >= limit) return;
          if (typeof target === "string" && !this.states.has(target)) this.wanted.add(target);
        }
      }
    }
  }
}

function targetsOf(state: State, feature: Feature): unknown[] {
  if (feature === CONTAINER) return [parentOf(state)];
  return (state.class.feature(feature.name) === feature && valuesOf(state, feature)) || [];
}
