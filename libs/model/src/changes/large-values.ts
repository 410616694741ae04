/**
 * Finds the large objects in states and deltas. This runs for every commit, so a feature that cannot hold one costs
 * only a single test.
 */
import type { pb } from "@orrery/protocol";
import type { Delta } from "./change.js";
import type { State } from "../core/revision.js";
import { Sequence } from "../core/sequence.js";
import type { Feature } from "../core/types.js";
import { Entry, largeKindOf, LargeValue, type Value } from "../core/value.js";

const NONE: readonly LargeValue[] = [];

export function largeValuesIn({ class: type, values }: State): readonly LargeValue[] {
  let found = NONE;
  type.slots.forEach((feature, index) => {
    if (!mayHold(feature)) return;
    const slot = values[index];
    found = found.concat(among(slot instanceof Sequence ? slot.toArray() : [slot]));
  });
  return found;
}

/**
 * Returns the large objects that a delta adds. One that the delta first removes and then inserts again does not count.
 */
export function addedLargeValues(delta: Delta): readonly LargeValue[] {
  if (!mayHold(delta.feature)) return NONE;
  if (!delta.edits) return among([delta.value]);
  const added = new Map<string, LargeValue>();
  const removed = new Set<string>();
  for (const { kind, values } of delta.edits) {
    for (const value of among(values)) {
      const key = `${value.id}:${value.size}`;
      if (kind === "remove") removed.add(key);
      else if (kind === "insert" && !removed.has(key)) added.set(key, value);
    }
  }
  return [...added.values()];
}

export function largeMessageOf({ id, size, kind }: LargeValue): pb.LargeObject {
  return { id, size, text: kind === "text" };
}

function mayHold(feature: Feature): boolean {
  return largeKindOf(feature) !== undefined || (feature.kind === "entry" && feature.owner !== undefined);
}

function among(values: readonly (Value | undefined)[]): LargeValue[] {
  return values
    .map((value) => (value instanceof Entry ? value.value : value))
    .filter((value) => value instanceof LargeValue);
}
