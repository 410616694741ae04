/**
 * Shows an object's features to `JSON.stringify` and `console.log`. Both only look at what the view holds, so they load
 * nothing and never fail. Contained objects are nested, and any other reference only names its target, so they never
 * loop either.
 */
import { inspect, type InspectOptionsStylized } from "node:util";
import {
  containerOf,
  Entry,
  labelWithId,
  Sequence,
  valuesOf,
  valueToJson,
  type Feature,
  type State,
  type Value,
} from "@orrery/model";
import { Handle } from "./handle.js";
import { containersOf } from "./subtrees.js";

/** Converts a stored value to the one that programs see. It is passed in because `instance.ts` imports this file. */
export type ToPublic = (feature: Feature, value: Value, holder: Handle) => unknown;

/** The children of an object that has this many containers are only named, because printers are recursive. */
const MAX_NESTING = 200;

export function objectToJson(handle: Handle, toPublic: ToPublic): object {
  const state = shownState(handle);
  if (!state) return identityOf(handle);
  const nests = nestingTest(handle);
  const convert = (feature: Feature, value: Value): unknown =>
    valueToJson(feature, value, (target) =>
      nests(feature, value) ? toPublic(feature, target, handle) : identityOf(target as Handle),
    );
  return { ...identityOf(handle), ...featuresOf(handle, state, convert) };
}

export function inspectObject(
  handle: Handle,
  toPublic: ToPublic,
  depth: number | null,
  options: InspectOptionsStylized,
): string {
  const state = shownState(handle);
  if (!state || (depth ?? 0) < 0) return options.stylize(nameOf(handle), "special");
  const nests = nestingTest(handle);
  const convert = (feature: Feature, value: Value): unknown => {
    if (value instanceof Entry) return { feature: value.feature.name, value: convert(value.feature, value.value) };
    if (!(value instanceof Handle) || nests(feature, value)) return toPublic(feature, value, handle);
    return { [inspect.custom]: () => options.stylize(nameOf(value), "special") };
  };
  return `${handle.toString()} ${inspect(featuresOf(handle, state, convert), { ...options, depth })}`;
}

/** Returns the values to show, or undefined if the object is a proxy, deleted or hidden. */
function shownState(handle: Handle): State | undefined {
  return handle.loaded && !handle.hidden ? handle.current : undefined;
}

/** Returns why an object shows no features. */
function obstacleOf(handle: Handle): string | undefined {
  if (handle.deletedAt > 0) return "deleted";
  if (handle.hidden) return "hidden";
  return handle.loaded ? undefined : "not loaded";
}

function identityOf(handle: Handle): object {
  const obstacle = obstacleOf(handle);
  return {
    // As in `meta`, an object has no id until it is attached.
    $id: handle.view ? handle.id : null,
    $class: handle.class?.name ?? null,
    ...(obstacle && { $unavailable: obstacle }),
  };
}

function nameOf(handle: Handle): string {
  const state = shownState(handle);
  return state ? `[${labelWithId(handle.id, state)}]` : `[${handle.toString()}, ${obstacleOf(handle)}]`;
}

/** Returns a test for whether a value is a child to nest. A conflict can make an object contain its own container. */
function nestingTest(handle: Handle): (feature: Feature, value: Value) => boolean {
  const containers = containersOf(handle);
  const nests = (feature: Feature, value: Value): boolean => {
    if (value instanceof Entry) return nests(value.feature, value.value);
    if (!feature.containment || !(value instanceof Handle) || containers.has(value)) return false;
    return containers.size <= MAX_NESTING && value.current !== undefined && containerOf(value.current) === handle;
  };
  return nests;
}

/** Leaves out the members of feature maps, whose values the map has, and transient features that are not set. */
function featuresOf(handle: Handle, state: State, convert: (feature: Feature, value: Value) => unknown): object {
  const shown = state.class.features.flatMap((feature): [string, unknown][] => {
    const persistent = feature.stored || feature.container;
    const transient = handle.transientValues?.get(feature);
    if (state.class.feature(feature.name) !== feature || (!persistent && transient === undefined)) return [];
    let values = valuesOf(state, feature);
    if (transient !== undefined) values = transient instanceof Sequence ? transient.toArray() : [transient];
    if (feature.many) return [[feature.name, (values ?? []).map((value) => convert(feature, value))]];
    return [[feature.name, convert(feature, values ? (values[0] as Value) : feature.defaultValue)]];
  });
  return Object.fromEntries(shown);
}
