import {
  CONTAINER,
  sameSlot,
  sameValue,
  Sequence,
  type Delta,
  type Entry,
  type Feature,
  type ListEdit,
  type State,
  type Value,
} from "@orrery/model";
import type { Handle } from "../objects/handle.js";
import { instanceOf, type ModelObject } from "../objects/instance.js";
import { toPublic } from "../objects/values.js";

/** One step of a change to a feature. */
export interface FeatureChange {
  readonly feature: string;
  readonly kind: "set" | "unset" | "add" | "remove" | "move";
  readonly oldValue: unknown;
  readonly newValue: unknown;
  /** In a list: where the entry was added or removed, or where it moved to. */
  readonly index?: number;
  /** Where a moved entry was. */
  readonly from?: number;
}

export interface Notification extends FeatureChange {
  readonly object: ModelObject;
  readonly remote: boolean;
}

export function featureChanges(delta: Delta): FeatureChange[] {
  const feature = delta.feature.name;
  const shown = (value: Value | undefined): unknown =>
    toPublic(delta.feature, value === undefined ? delta.feature.defaultValue : value);
  if (!delta.edits) {
    const kind = delta.value === undefined && delta.feature.unsettable ? "unset" : "set";
    return [{ feature, kind, oldValue: shown(delta.oldValue), newValue: shown(delta.value) }];
  }
  return delta.edits.flatMap(({ kind, index, values, to }) =>
    values.map(shown).map((value, offset): FeatureChange => {
      if (kind === "insert") return { feature, kind: "add", oldValue: null, newValue: value, index: index + offset };
      if (kind === "remove") return { feature, kind, oldValue: value, newValue: null, index };
      return { feature, kind, oldValue: value, newValue: value, index: to, from: index };
    }),
  );
}

export function notificationsOf(handle: Handle, delta: Delta, remote: boolean): Notification[] {
  const deltas = delta.feature.owner ? [delta] : containerDeltas(delta);
  return deltas.flatMap(featureChanges).map((change) => ({ ...change, object: instanceOf(handle), remote }));
}

/** Of the features that every object has, only `$container` shows: as the class's own reference to its container. */
function containerDeltas(delta: Delta): Delta[] {
  if (delta.feature !== CONTAINER || delta.edits) return [];
  const [before, after] = [delta.oldValue, delta.value] as (Entry | null | undefined)[];
  const through = (entry: Entry | null | undefined, feature: Feature): Value =>
    entry?.feature.opposite === feature ? entry.value : null;
  return [...new Set([before?.feature.opposite, after?.feature.opposite])].flatMap((feature) =>
    feature ? [{ feature, oldValue: through(before, feature), value: through(after, feature) }] : [],
  );
}

/** What a listener sees between two states, where no edits say how one became the other. */
export function differences(before: State, after: State): Delta[] {
  return before.class.slots.flatMap((feature, slot): Delta[] => {
    const [a, b] = [before.values[slot], after.values[slot]];
    if (sameSlot(a, b)) return [];
    if (!feature.many) return [{ feature, oldValue: a as Value, value: b as Value }];
    const [old, now] = [a ?? Sequence.EMPTY, b ?? Sequence.EMPTY] as [Sequence<Value>, Sequence<Value>];
    const shortest = Math.min(old.length, now.length);
    let [index, tail] = [0, 0];
    while (index < shortest && sameValue(old.get(index), now.get(index))) index++;
    while (index + tail < shortest && sameValue(old.get(old.length - tail - 1), now.get(now.length - tail - 1))) tail++;
    const edits: ListEdit[] = [
      { kind: "remove", index, values: old.slice(index, old.length - tail), to: 0 },
      { kind: "insert", index, values: now.slice(index, now.length - tail), to: 0 },
    ];
    return [{ feature, edits, unset: false, wasUnset: false }];
  });
}
