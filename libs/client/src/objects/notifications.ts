/** Converts the deltas of an object to the steps that listeners receive. */
import { CONTAINER, type Delta, type Entry, type Feature, type Value } from "@orrery/model";
import type { Handle } from "./handle.js";
import { instanceOf, toPublic } from "./instance.js";
import type { FeatureChange, Notification } from "./object-events.js";

export function featureChanges(delta: Delta, holder?: Handle): FeatureChange[] {
  const feature = delta.feature.name;
  const shown = (value: Value | undefined): unknown =>
    toPublic(delta.feature, value === undefined ? delta.feature.defaultValue : value, holder);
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
  return deltas
    .flatMap((each) => featureChanges(each, handle))
    .map((change) => ({ ...change, object: instanceOf(handle), remote }));
}

/**
 * Converts a delta of a built-in feature. Listeners see only changes of `$container`, and only if the class has its own
 * reference to its container.
 */
function containerDeltas(delta: Delta): Delta[] {
  if (delta.feature !== CONTAINER || delta.edits) return [];
  const before = delta.oldValue as Entry | null | undefined;
  const after = delta.value as Entry | null | undefined;
  const through = (entry: Entry | null | undefined, feature: Feature): Value =>
    entry?.feature.opposite === feature ? entry.value : null;
  return [...new Set([before?.feature.opposite, after?.feature.opposite])].flatMap((feature) =>
    feature ? [{ feature, oldValue: through(before, feature), value: through(after, feature) }] : [],
  );
}
