import { CONTAINER } from "./built-in.js";
import { listOf, singleOf, type State } from "./revision.js";
import { Sequence } from "./sequence.js";
import type { Feature } from "./types.js";
import type { Entry, Value } from "./value.js";

/**
 * Returns a feature's values, whether they are stored in its slot, in a feature map or in `$container`. Returns
 * undefined if the feature is unset.
 */
export function valuesOf(state: State, feature: Feature): Value[] | undefined {
  if (feature.container) {
    const container = singleOf(state, CONTAINER) as Entry | undefined;
    if (container && container.feature === feature.opposite) return [container.value];
  }
  if (feature.stored) {
    const slot = state.values[state.class.slotOf(feature)];
    if (slot === undefined) return undefined;
    return slot instanceof Sequence ? slot.toArray() : [slot];
  }
  if (!feature.group) return undefined;
  const entries = listOf(state, feature.group).toArray() as Entry[];
  const values =
    feature.kind === "entry"
      ? entries.filter((entry) => entry.feature.descriptor.group === feature.name)
      : entries.filter((entry) => entry.feature === feature).map((entry) => entry.value);
  return values.length > 0 ? values : undefined;
}
