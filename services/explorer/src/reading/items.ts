/** Finds, names and nests objects and nodes, which the page treats alike. */
import { meta, type Feature, type ModelObject, type Node, type ObjectState, type View } from "@orrery/client";
import { CONTENTS, FOLDER_CLASS, NODE_CLASS, RESOURCE_CLASS, ROOT_ID } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import type { Item } from "../api.js";
import { isObject, shorten, textOf } from "./values.js";

const HINTED_VALUES = 2;
/** A UUID, as it is usually written or as EMF does. */
const GENERATED_ID = /^([\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}|_[\w-]{21}[AQgw])$/;
const STATES: Partial<Record<ObjectState, Item["state"]>> = {
  NEW: "new",
  DIRTY: "changed",
  CONFLICT: "conflict",
  INVALID_CONFLICT: "conflict",
  TRANSIENT: "deleted",
  INVALID: "deleted",
};
const ACCESS = { WRITE: undefined, READ: "read", NONE: "none" } as const;

export function idOf(object: ModelObject): string {
  return meta(object).id ?? "";
}

export async function requireObject(view: View, id: string): Promise<ModelObject> {
  const object = id === ROOT_ID ? await view.getRoot() : (await view.getObjects([id])).get(id);
  if (object) return object;
  throw new OrreryError("NOT_FOUND", "It has been deleted, or does not exist on this branch at this time.");
}

/** Loads the proxies among some values, and the objects that the hints of the nameless ones mention. */
export async function loadAll(view: View, values: readonly unknown[]): Promise<void> {
  const load = (objects: ModelObject[]): Promise<unknown> =>
    view.getObjects(objects.filter((object) => meta(object).state === "PROXY").map(idOf));
  const objects = values.filter(isObject);
  await load(objects);
  const nameless = objects.filter((object) => isReadable(object) && !nameOf(object));
  await load(nameless.flatMap((object) => singleReferencesOf(object).map(({ target }) => target)));
}

export function isReadable(object: ModelObject): boolean {
  const { state, permission } = meta(object);
  return permission !== "NONE" && state !== "PROXY" && !state.startsWith("INVALID");
}

export function asNode(object: ModelObject): Node | undefined {
  return meta(object).class.isA(NODE_CLASS) ? (object as Node) : undefined;
}

export function itemOf(object: ModelObject): Item {
  const info = meta(object);
  const id = idOf(object);
  if (info.state === "PROXY") return { id, kind: "object", type: "Object", name: "", access: "none" };
  const type = info.class;
  const access = ACCESS[info.permission];
  const item: Item = { id, kind: kindOf(object), type: type.name, name: "", state: STATES[info.state], access };
  if (!isReadable(object)) return item;
  const name = nameOf(object);
  return { ...item, name, hint: name ? undefined : hintOf(object) };
}

/** Gives an item without a name or a hint its number in the list, to tell it from its siblings. */
export function numbered(item: Item, ordinal: number): Item {
  return item.name || item.hint ? item : { ...item, hint: String(ordinal) };
}

/**
 * Extracts the name from a label such as `Book "Dune"`. A number or a generated id says little alone, so it keeps its
 * class.
 */
export function nameIn(label: string, id: string): string {
  const space = label.indexOf(" ");
  const type = label.slice(0, space);
  const given = label.slice(space + 1);
  if (given === id) return "";
  if (!given.startsWith('"')) return label;
  const name = JSON.parse(given) as string;
  return GENERATED_ID.test(name) ? `${type} ${name.slice(0, 8)}` : name;
}

export function titleOf(object: ModelObject): string {
  const { type, name, hint } = itemOf(object);
  return name.startsWith(`${type} `) ? name : `${type} ${name || (hint ?? "")}`.trim();
}

/** Returns the features whose values the repository knows. For a resource, that is the list of its roots. */
export function featuresOf(object: ModelObject): readonly Feature[] {
  if (!isReadable(object)) return [];
  const type = meta(object).class;
  if (type.isA(NODE_CLASS)) return type === RESOURCE_CLASS ? [CONTENTS] : [];
  return type.features.filter((x) => (x.stored || x.container || x.group) && type.feature(x.name) === x);
}

export function holdsChildren(feature: Feature): boolean {
  return feature.containment || feature === CONTENTS;
}

/** Returns a feature's values. For a many-valued feature this is the object's own list, not a copy. */
export function listOf(object: ModelObject, feature: Feature): readonly unknown[] {
  const value: unknown = object[feature.name];
  if (feature.many) return value as unknown[];
  return value === null ? [] : [value];
}

/** Returns the ancestors, the outermost first, without the root folder. */
export function ancestorsOf(object: ModelObject): ModelObject[] {
  const line = new Set([object]);
  for (const each of line) {
    const parent = isReadable(each) ? (meta(each).container ?? meta(each).resource) : null;
    if (parent && idOf(parent) !== ROOT_ID) line.add(parent);
  }
  return [...line].slice(1).reverse();
}

export function pathOf(object: ModelObject): string | null {
  return isReadable(object) ? ((asNode(object) ?? meta(object).resource)?.path ?? null) : null;
}

/** Returns a text such as `pages = 280` for each single-valued attribute that is set or required. */
export function attributeTextsOf(object: ModelObject): string[] {
  return featuresOf(object)
    .filter(
      ({ name, dataType, many, descriptor }) =>
        dataType && !many && (meta(object).isSet(name) || (descriptor.lowerBound > 0 && dataType.primitive)),
    )
    .map(({ name }) => `${name} = ${shorten(textOf(object[name]), 40)}`);
}

function kindOf(object: ModelObject): Item["kind"] {
  const type = meta(object).class;
  if (type === FOLDER_CLASS) return "folder";
  if (type === RESOURCE_CLASS) return "resource";
  return asNode(object) ? "file" : "object";
}

function nameOf(object: ModelObject): string {
  const node = asNode(object);
  return node ? node.name || "/" : nameIn(meta(object).label, idOf(object));
}

function hintOf(object: ModelObject): string {
  const named = singleReferencesOf(object).filter(({ target }) => isReadable(target) && nameOf(target));
  const references = named.map(({ feature, target }) => `${feature} = ${shorten(nameOf(target), 40)}`);
  return [...references, ...attributeTextsOf(object)].slice(0, HINTED_VALUES).join(", ");
}

/** Returns the object's first single-valued references, other than those to its container and contents. */
function singleReferencesOf(object: ModelObject): { feature: string; target: ModelObject }[] {
  return featuresOf(object)
    .filter(({ kind, many, container, containment }) => kind === "reference" && !many && !container && !containment)
    .flatMap(({ name }) => [object[name] as unknown].filter(isObject).map((target) => ({ feature: name, target })))
    .slice(0, HINTED_VALUES);
}
