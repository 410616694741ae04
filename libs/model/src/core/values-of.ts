import { CONTAINER } from "./built-in.js";
import { listOf, singleOf, type State } from "./revision.js";
import { Sequence } from "./sequence.js";
import type { Feature } from "./types.js";
import type { Entry, Value } from "./value.js";

/** A feature's values, wherever they are kept: in its slot, a feature map or `$container`. Undefined: it is unset. */
export function valuesOf(state: State, feature: Feature): Value[] | undefined {
  if (feature.container) {
    const container = singleOf(state, CONTAINER) as Entry | undefined;
    if (container && container.feature === feature.opposite) return [container.value];
  }
  if (feature.stored) {
    const slot = state.values[state.class.slotOf(feature)];
    return slot === undefined ? undefined : slot instanceof Sequence ? slot.toArray() : [slot];
  }
  if (!feature.group) return undefined;
  const entries = listOf(state, feature.group).toArray() as Entry[];
  const values =
    feature.kind === "entry"
      ? entries.filter((entry) => entry.feature.descriptor.group === feature.name)
      : entries.filter((entry) => entry.feature === feature).map((entry) => entry.value);
  return values.length > 0 ? values : undefined;
}
