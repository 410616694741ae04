/** Determines which of an object's values appear in a file of any format. */
import {
  CONTAINER,
  Entry,
  listOf,
  RESOURCE,
  singleOf,
  UNWRITTEN,
  valueKey,
  type Feature,
  type State,
  type Value,
} from "@orrery/model";
import { valuesIn } from "./feature-values.js";
import { withRepeats } from "./repeats.js";

/**
 * Returns the features that are written, in the metamodel's order. A feature without values is a list that is set but
 * empty.
 */
export function writtenValues(state: State): Map<Feature, Value[]> {
  const written = new Map<Feature, Value[]>();
  const omitted = listOf(state, UNWRITTEN);
  const unwritten = omitted.length > 0 ? new Set(omitted.toArray().map(valueKey)) : undefined;
  state.class.slots.forEach((feature, index) => {
    if (!feature.owner || feature.descriptor.transient) return;
    const slot = feature.container ? writtenContainer(state, feature) : state.values[index];
    if (slot === undefined) return;
    let values = valuesIn(slot);
    if (unwritten && values.length > 0) {
      values =
        feature.opposite || feature.kind === "entry"
          ? values.filter(
              (value) => !unwritten.has(valueKey(value instanceof Entry ? value : new Entry(feature, value))),
            )
          : withRepeats(state, feature, values);
      if (values.length === 0) return;
    }
    written.set(feature, values);
  });
  return written;
}

/** Returns the container to write. Only a root names its container, because nesting shows it for any other object. */
function writtenContainer(state: State, feature: Feature): Value | undefined {
  if (singleOf(state, RESOURCE) === undefined) return undefined;
  const container = singleOf(state, CONTAINER) as Entry | undefined;
  return singleOf(state, feature) ?? (container?.feature === feature.opposite ? container?.value : undefined);
}
