/**
 * The values that identify an object: its `xmi:id` and its ID within its resource, and its key in a map or a keyed
 * list.
 */
import type { pb } from "@orrery/protocol";
import { CONTAINER, RESOURCE, XMI_ID } from "../core/built-in.js";
import { applyChange, type Change } from "../changes/change.js";
import { describeSetting, type Labeller } from "../text/label.js";
import { singleOf, type State } from "../core/revision.js";
import { formatValue } from "../text/value-text.js";
import type { Class, Feature } from "../core/types.js";
import { idOf, isObject, sameSlot, sameValue, valueKey, type Entry, type Value } from "../core/value.js";
import { slotIn } from "./members.js";

export interface Key {
  /** `map` is the key of a map's entry, and `list` is the attributes that a containment names as its keys. */
  readonly kind: "xmiId" | "id" | "map" | "list";
  readonly features: readonly [Feature, ...Feature[]];
  /** Two keys with the same text must not occur in one scope. */
  readonly text: string;
  /** The containing feature and the container, if they are the key's scope. Otherwise the scope is the resource. */
  readonly list: Entry | undefined;
}

export function keysOf(state: State): Key[] {
  const keys: Key[] = [];
  const xmiId = singleOf(state, XMI_ID) as string | undefined;
  if (xmiId !== undefined) keys.push({ kind: "xmiId", features: [XMI_ID], text: `xmi ${xmiId}`, list: undefined });

  const id = idAttributeOf(state.class);
  const idValue = id && (slotIn(state, id) as Value | undefined);
  if (id && idValue !== undefined && idValue !== null) {
    keys.push({ kind: "id", features: [id], text: `id ${textOf(id, idValue)}`, list: undefined });
  }

  const list = singleOf(state, CONTAINER) as Entry | undefined;
  const keyed = list && keyingOf(list.feature);
  if (!keyed) return keys;
  const values = keyed.features.map((feature) => slotIn(state, feature) as Value | undefined);
  // A map's key may have its default value, such as zero. A list's keys identify nothing until one of them is set.
  const [first = keyed.kind === "map" ? keyed.features[0].defaultValue : null] = values.filter((x) => x !== undefined);
  if (first === null) return keys;
  const texts = keyed.features.map((feature, index) => textOf(feature, values[index] ?? feature.defaultValue));
  return [...keys, { ...keyed, text: `key ${JSON.stringify(texts)}`, list }];
}

/** Describes a key for a message, such as `the key "unit"`. */
export function describeKey({ kind, features }: Key, state: State, label?: Labeller): string {
  const values = features.map((feature) => describeSetting(feature, slotIn(state, feature) as Value, label));
  return `the ${KEY_NAMES[kind]} ${values.join(", ")}`;
}

const KEY_NAMES = { xmiId: "xmi:id", id: "ID", map: "key", list: "key" } as const;

/** Returns a test of whether a change may give its object, or that object's contents, one of the `wanted` keys. */
export function keyFilter(wanted: readonly Key[]): (change: Change) => boolean {
  const texts = new Set(wanted.map(({ text }) => text));
  const numbers = new Set(wanted.flatMap(({ features }) => features.map((x) => (x.group ?? x).number)));
  const wantsIds = wanted.some(({ kind }) => kind === "id");
  return (change) => {
    if (change.kind === "create") return keysOf(applyChange(undefined, change)).some(({ text }) => texts.has(text));
    const id = wantsIds && change.class && idAttributeOf(change.class);
    const matters = (feature: Feature): boolean =>
      feature === CONTAINER ||
      feature === RESOURCE ||
      numbers.has(feature.number) ||
      (!!id && feature === (id.group ?? id));
    return change.kind === "update" && change.deltas.some(({ feature }) => matters(feature));
  };
}

/** Whether an object has a key that it did not have `before`, or has moved and so taken its contents' keys along. */
export function mayBringKeys(before: State | undefined, after: State): boolean {
  if (before && [CONTAINER, RESOURCE].some((place) => !sameValue(singleOf(before, place), singleOf(after, place)))) {
    return true;
  }
  const keys = keysOf(after);
  const known = before && keys.length > 0 ? keysOf(before) : [];
  return keys.some(({ text }) => !known.some((key) => key.text === text));
}

/**
 * Decides how an object gives up a key that another object wins. It undoes the change since its `former` state that
 * gave it the key. Only a new map entry is deleted, because it represents nothing but its key's value.
 */
export function remedyFor(key: Key, now: State, former: State | undefined): "delete" | "restore" | "move" | "clear" {
  if (!former) return key.kind === "map" ? "delete" : "clear";
  if (key.features.some((feature) => !sameSlot(slotIn(now, feature), slotIn(former, feature)))) return "restore";
  return key.list && !sameValue(key.list, singleOf(former, CONTAINER)) ? "move" : "clear";
}

function textOf({ dataType }: Feature, value: Value): string | null {
  if (value === null) return null;
  if (dataType) return formatValue(dataType, value);
  return isObject(value) ? idOf(value) : String(valueKey(value));
}

const idAttributes = new WeakMap<Class, Feature | undefined>();

function idAttributeOf(type: Class): Feature | undefined {
  if (idAttributes.has(type)) return idAttributes.get(type);
  const feature = type.idAttribute;
  idAttributes.set(type, isKeyable(feature) && feature.dataType ? feature : undefined);
  return idAttributes.get(type);
}

type Keying = Pick<Key, "kind" | "features">;

const keyings = new WeakMap<Feature, Keying | undefined>();

function keyingOf(containment: Feature): Keying | undefined {
  if (!keyings.has(containment)) keyings.set(containment, findKeying(containment));
  return keyings.get(containment);
}

function findKeying({ many, targetClass, descriptor }: Feature): Keying | undefined {
  if (!many || !targetClass) return undefined;
  const kind = (targetClass.descriptor.mapEntry ?? looksLikeMapEntry(targetClass.descriptor)) ? "map" : "list";
  const features = (kind === "map" ? ["key"] : descriptor.keys).map((name) => targetClass.feature(name));
  const [first, ...others] = features.every(isKeyable) ? features : [];
  return first && { kind, features: [first, ...others] };
}

/**
 * Guesses whether a class is a map entry when its descriptor does not say, as in packages that an early release
 * registered.
 */
export function looksLikeMapEntry({ superTypes, features }: Pick<pb.Class, "superTypes" | "features">): boolean {
  const names = features.map(({ name }) => name);
  return superTypes.length === 0 && names.length === 2 && names.includes("key") && names.includes("value");
}

function isKeyable(feature: Feature | undefined): feature is Feature {
  return feature !== undefined && !feature.many && (feature.stored || feature.group !== undefined);
}
