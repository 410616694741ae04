/**
 * The state that a merge is building: the target, overlaid with what differs. Settling a conflict *pins* a cell to one
 * side's value. A cell is an object's existence, a single value, a list, or the presence of one entry in a list. Each
 * side is a consistent model, so pinning more and more cells to one side also ends in a consistent model.
 */
import { asList, diffLists } from "../changes/diff.js";
import { listOf, normalSlot, type Revision } from "../core/revision.js";
import type { Sequence } from "../core/sequence.js";
import type { Feature } from "../core/types.js";
import { Entry, sameSlot, valueKey, type Slot, type Value } from "../core/value.js";
import { slotIn, withEntriesAsIn, withMember, withoutAdditions } from "./members.js";
import type { Conflict, MergeOptions, Objects, Side, Sides } from "./sides.js";

/**
 * The conflict that determined a cell. An unsettled conflict has no side, and the cells that depend on it are left
 * unchanged.
 */
export interface Pin {
  readonly conflict: Conflict;
  readonly side: Side | undefined;
}

/** A state that objects are read from. "base" is the source's base. */
type Origin = Side | "base";

const WHOLE = Symbol("whole");

export class Result {
  /** The objects that differ from the target. Undefined means deleted. */
  readonly overlay = new Map<string, Revision | undefined>();
  /** The objects whose state has been set since this set was last cleared. */
  readonly fresh = new Set<string>();
  private readonly known = {
    source: new Map<string, Revision | undefined>(),
    target: new Map<string, Revision | undefined>(),
    base: new Map<string, Revision | undefined>(),
  };
  private readonly pins = new Map<string, Map<unknown, Pin>>();
  private readonly conflicts = new Map<string, Pin>();

  constructor(
    readonly sides: Sides,
    private readonly settle: MergeOptions["settle"],
    readonly earlier: Side = "source",
  ) {}

  get hasConflicts(): boolean {
    return this.conflicts.size > 0;
  }

  get unsettled(): Conflict[] {
    return [...this.conflicts.values()].flatMap(({ conflict, side }) =>
      side && !conflict.contradicted ? [] : [conflict],
    );
  }

  async fetch(ids: Iterable<string>, sides: readonly Origin[]): Promise<void> {
    const wanted = [...new Set(ids)];
    await Promise.all(
      sides.map(async (side) => {
        const missing = wanted.filter((id) => !this.known[side].has(id));
        const found =
          missing.length > 0 ? await this.sides[side === "base" ? "sourceBase" : side].get(missing) : undefined;
        for (const id of missing) this.known[side].set(id, found?.get(id));
      }),
    );
  }

  /** Returns an object on one side. It must already have been fetched from that side. */
  on(side: Origin, id: string): Revision | undefined {
    return this.known[side].get(id);
  }

  get(id: string): Revision | undefined {
    return this.overlay.has(id) ? this.overlay.get(id) : this.on("target", id);
  }

  /** Returns a reader of a side or of the current merged state, which uses the cache of fetched objects. */
  reader(state: Side | "merged"): Objects {
    return {
      get: async (ids) => {
        await this.fetch(ids, [state === "merged" ? "target" : state]);
        const found = ids.flatMap((id) => (state === "merged" ? this.get(id) : this.on(state, id)) ?? []);
        return new Map(found.map((revision) => [revision.id, revision]));
      },
    };
  }

  set(id: string, revision: Revision | undefined): void {
    this.overlay.set(id, revision);
    this.fresh.add(id);
  }

  setSlot(revision: Revision, feature: Feature, slot: Slot): void {
    const values = revision.values.with(revision.class.slotOf(feature), normalSlot(feature, slot));
    this.set(revision.id, { ...revision, values });
  }

  raise(conflict: Conflict): Pin {
    const key = cellOf(conflict.id, conflict.feature);
    let pin = this.conflicts.get(key);
    if (!pin) {
      pin = { conflict, side: this.settle?.(conflict) };
      this.conflicts.set(key, pin);
    }
    return pin;
  }

  /** Returns the pin on a cell. Without a feature, it returns the pin on the object's existence. */
  pinOf(id: string, feature?: Feature, entry?: Value): Pin | undefined {
    const pins = this.pins.get(cellOf(id, feature));
    return pins?.get(entryKey(feature, entry)) ?? pins?.get(WHOLE);
  }

  /** Takes a whole object from the pin's side, or deletes it if that side lacks it. */
  takeObject(pin: Pin, id: string): void {
    if (this.claim(pin, id, undefined, WHOLE, true) && pin.side) this.set(id, this.on(pin.side, id));
  }

  /**
   * Takes a feature's value from the pin's side. If a list entry is given, it takes only whether the list has that
   * entry.
   */
  takeValue(pin: Pin, id: string, feature: Feature, entry?: Value): void {
    const revision = this.get(id);
    if (!revision) return;
    if (feature.group) {
      const model = pin.side && this.on(pin.side, id);
      return this.setMember(pin, revision, feature, model && (slotIn(model, feature) as Value | undefined));
    }
    const index = revision.class.slotOf(feature);
    const now = revision.values[index];
    const theirs = pin.side && this.on(pin.side, id)?.values[index];
    const key = entryKey(feature, entry);
    const slot = key === WHOLE ? theirs : withEntryAsIn(theirs, now, entry as Value);
    const changes = pin.side !== undefined && !sameSlot(now, slot);
    if (this.claim(pin, id, feature, key, changes) && changes) this.setSlot(revision, feature, slot);
  }

  /** Removes the values that the pin's side lacks from a list, or from one member of a feature map. */
  dropAdditions(pin: Pin, id: string, feature: Feature): void {
    const revision = this.get(id);
    if (!revision || !pin.side) return;
    const list = feature.group ?? feature;
    const model = this.on(pin.side, id);
    this.setList(
      pin,
      revision,
      list,
      withoutAdditions(listOf(revision, list), feature, asList(model && slotIn(model, list))),
    );
  }

  /** Unsets a single value, whatever the pin's side has. */
  clear(pin: Pin, id: string, feature: Feature): void {
    const revision = this.get(id) as Revision;
    if (feature.group) this.setMember(pin, revision, feature, undefined);
    else if (this.claim(pin, id, feature, WHOLE, true)) this.setSlot(revision, feature, undefined);
  }

  /**
   * Sets a member of a feature map. An unsettled conflict changes nothing, but still pins either side's entries for the
   * member.
   */
  private setMember(pin: Pin, revision: Revision, member: Feature, value: Value | undefined): void {
    const map = member.group as Feature;
    for (const side of ["source", "target"] as const) {
      const state = this.on(side, revision.id);
      const held = state && (slotIn(state, member) as Value | undefined);
      if (held !== undefined) this.claim(pin, revision.id, map, valueKey(new Entry(member, held)), false);
    }
    if (pin.side) this.setList(pin, revision, map, withMember(listOf(revision, map), member, value));
  }

  /** Sets a list, and pins the entries that this adds or removes. */
  private setList(pin: Pin, revision: Revision, feature: Feature, list: Sequence<Value>): void {
    const values = diffLists(listOf(revision, feature), list, true).flatMap((x) => (x.kind === "move" ? [] : x.values));
    if (values.length === 0) return;
    const claims = values.map((value) => this.claim(pin, revision.id, feature, valueKey(value), true));
    if (!claims.includes(false)) this.setSlot(revision, feature, list);
  }

  /** Pins a cell. Returns false if it is already pinned to another side. */
  private claim(pin: Pin, id: string, feature: Feature | undefined, key: unknown, changes: boolean): boolean {
    const cell = cellOf(id, feature);
    const pins = this.pins.get(cell) ?? new Map<unknown, Pin>();
    const others = key === WHOLE ? [...pins.values()] : [pins.get(key) ?? pins.get(WHOLE)];
    const rival = others.find((other) => other && other.side !== pin.side);
    if (!rival) this.pins.set(cell, pins.set(key, pin));
    else if (changes && rival.side && pin.side) {
      for (const { conflict, side } of [pin, rival]) {
        this.conflicts.set(cellOf(conflict.id, conflict.feature), {
          conflict: { ...conflict, contradicted: true },
          side,
        });
      }
    }
    return !rival;
  }
}

function cellOf(id: string, feature: Feature | undefined): string {
  return `${id} ${feature?.number ?? ""}`;
}

function entryKey(feature: Feature | undefined, entry: Value | undefined): unknown {
  return feature?.many && entry !== undefined ? valueKey(entry) : WHOLE;
}

/** Makes a list agree with `model` about one entry. An unset list that needs no change stays unset. */
function withEntryAsIn(model: Slot, slot: Slot, entry: Value): Slot {
  const list = withEntriesAsIn(asList(model), asList(slot), [entry]);
  return list === asList(slot) ? slot : list;
}
