/** Describes objects and values for messages to users. */
import { CONTAINER, RESOURCE, ROOT_ID, UNWRITTEN, XMI_ID } from "../core/built-in.js";
import { singleOf, type State } from "../core/revision.js";
import { formatValue } from "./value-text.js";
import type { Class, Feature } from "../core/types.js";
import { Entry, ExternalReference, idOf, LargeValue, type ObjectHandle, type Value } from "../core/value.js";

const MAX_TEXT_LENGTH = 200;
const NAMING = [/^name$/i, /^title$/i, /^label$/i, /^key$/i, /name$/i];

/** Returns the label of the object with an id. */
export type Labeller = (id: string) => string;

/** Describes a value for a message. */
export function describeValue(feature: Feature, value: Value | undefined, label: Labeller = (id) => id): string {
  if (value === undefined) return "unset";
  if (value === null) return "null";
  if (value instanceof Entry) {
    const inner = describeValue(value.feature, value.value, label);
    return feature === CONTAINER ? `${value.feature.name} of ${inner}` : `${value.feature.name} ${inner}`;
  }
  if (value instanceof ExternalReference) return value.uri;
  if (value instanceof LargeValue) return describeContent(value);
  if (!feature.dataType) return label(idOf(value as string | ObjectHandle));
  const text = formatValue(feature.dataType, value);
  const shown =
    text.length > MAX_TEXT_LENGTH ? `${text.slice(0, MAX_TEXT_LENGTH).replace(/\p{Surrogate}/u, "")}…` : text;
  return feature.kind === "string" ? JSON.stringify(shown) : shown;
}

/** Describes a large object by its size, and by enough of its digest to tell it from another. */
export function describeContent({ id, size }: Pick<LargeValue, "id" | "size">): string {
  return `${size} ${size === 1 ? "byte" : "bytes"} (${id.slice(0, 8)})`;
}

/** Works like `describeValue`, but shows the default value of an unset feature unless the feature is unsettable. */
export function describeSetting(feature: Feature, value: Value | undefined, label?: Labeller): string {
  const showsDefault = value === undefined && !feature.unsettable && feature.defaultValue !== null;
  return describeValue(feature, showsDefault ? feature.defaultValue : value, label);
}

export function describeFeature(feature: Feature): string {
  if (feature === XMI_ID) return "xmi:id";
  if (feature === UNWRITTEN) return "markup";
  if (feature === CONTAINER) return "container";
  return feature === RESOURCE ? "resource" : feature.name;
}

/**
 * Returns a label such as `Book "Dune"`: the class, and the value that most likely names the object, or else its id.
 */
export function labelOf(id: string, state: State): string {
  if (id === ROOT_ID) return 'Folder "/"';
  for (const feature of namingFeatures(state.class)) {
    const value = singleOf(state, feature);
    if (value !== undefined && value !== null && value !== "")
      return `${state.class.name} ${describeValue(feature, value)}`;
  }
  return `${state.class.name} ${id}`;
}

/** Returns a label such as `Book "Dune" (id)`, for a message that must distinguish objects with the same name. */
export function labelWithId(id: string, state: State): string {
  const label = labelOf(id, state);
  return label === `${state.class.name} ${id}` ? label : `${label} (${id})`;
}

const naming = new WeakMap<Class, readonly Feature[]>();

/** Returns the attributes that can name an object of a class, the most likely first. */
export function namingFeatures(type: Class): readonly Feature[] {
  let features = naming.get(type);
  if (features) return features;
  const singles = type.slots.filter(({ owner, many, dataType }) => owner && !many && dataType);
  const texts = singles.filter(({ kind }) => kind === "string");
  features = [
    ...NAMING.flatMap((pattern) => texts.filter(({ name }) => pattern.test(name))),
    ...singles.filter(({ descriptor, name }) => descriptor.id || name === "id"),
    ...texts,
  ];
  naming.set(type, features);
  return features;
}
