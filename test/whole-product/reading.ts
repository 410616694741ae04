/** Takes pictures of views, through the SDK's public members. */
import { meta, type Feature, type ModelObject, type Resource, type Transaction, type View } from "@orrery/client";
import { Failure } from "./failure.js";
import { firstName, shape } from "./metamodel.js";
import { homeOf, targetOf, type Picture, type Thing } from "./picture.js";

export const FOLDER = "/model";

const idOf = (object: ModelObject): string => meta(object).id ?? "(in no resource)";

function textOf(feature: Feature, value: unknown): string {
  if (feature.kind === "reference") return idOf(value as ModelObject);
  if (feature.kind === "largeText") return (value as { id: string }).id;
  // As it was written, which is how it must read once it is a double.
  if (feature.kind === "float") return String(Number((value as number).toPrecision(7)));
  if (feature.kind !== "entry") return String(value);
  const entry = value as { feature: Feature | string; value: unknown };
  const name = typeof entry.feature === "string" ? entry.feature : entry.feature.name;
  return `${name} ${name === "pieces" ? idOf(entry.value as ModelObject) : String(entry.value)}`;
}

function valuesOf(object: ModelObject, feature: Feature): string[] {
  const value = object[feature.name];
  if (feature.many) return [...value].map((each) => textOf(feature, each));
  const isUnset = value === null || (feature.unsettable && !meta(object).isSet(feature.name));
  return isUnset ? [] : [textOf(feature, value)];
}

/** Undefined: it is a folder. */
export function readThing(object: ModelObject): Thing | undefined {
  const { class: type, container, containingFeature } = meta(object);
  if (type.name === "Folder") return undefined;
  if (type.name === "Resource") {
    const { id, name, contents } = object as Resource;
    const values = { name: [name], contents: [...contents].map(idOf) };
    return { id, class: type.name, label: `/${name}`, container: "", values };
  }
  const features = type.features.filter((feature) => !feature.container);
  return {
    id: idOf(object),
    class: type.name,
    label: type.name === "Setting" ? `${object.key}=${object.value}` : object.name,
    container: container ? `${idOf(container)} ${containingFeature?.name}` : "",
    values: Object.fromEntries(features.map((feature) => [firstName(feature.name), valuesOf(object, feature)])),
  };
}

export async function loadResources(view: View, folder = FOLDER): Promise<Resource[]> {
  if (!(await view.hasResource(folder))) return [];
  const nodes = await (await view.getFolder(folder)).list();
  return Promise.all(nodes.map((node) => view.getResource(node.path)));
}

/** Everything that the resources of a folder contain. */
export async function readCommitted(view: View, folder = FOLDER): Promise<Picture> {
  const picture = new Map<string, Thing>();
  const objects = new Set<ModelObject>(await loadResources(view, folder));
  for (const object of objects) {
    const thing = readThing(object) as Thing;
    if (picture.has(thing.id)) throw new Failure("an object exists twice", thing.id);
    picture.set(thing.id, thing);
    const features = thing.class === "Resource" ? [{ name: "contents", many: true }] : meta(object).class.features;
    for (const { name, many } of features.filter((feature) => shape(feature.name).kind === "containment")) {
      for (const child of many ? object[name] : [object[name]]) if (child) objects.add(child);
    }
  }
  return picture;
}

/** What a transaction shows, without loading anything: its edited objects over the picture of its position. */
export function readEdited(tx: Transaction, committed: Picture): Picture {
  const picture = new Map(committed);
  for (const object of tx.deletedObjects) picture.delete(removedId(object, committed));
  for (const object of [...tx.newObjects, ...tx.changedObjects]) {
    const thing = readThing(object);
    if (thing) picture.set(thing.id, thing);
  }
  const kept = new Map([...picture].filter(([id]) => homeOf(picture, id) !== undefined));
  return new Map([...kept].map(([id, thing]) => [id, withoutLooseEnds(thing, kept)]));
}

function removedId(object: ModelObject, committed: Picture): string {
  const id = meta(object).id as string;
  if (committed.has(id) || meta(object).class.name === "Folder") return id;
  throw new Failure("a transaction deletes what is not there", id);
}

/** A child that is a root of another resource outlives its container, and the other way round. */
function withoutLooseEnds(thing: Thing, picture: Picture): Thing {
  const stays = (feature: string, value: string): boolean => {
    const { kind } = shape(feature);
    const target = targetOf(feature, value);
    return target === undefined || picture.has(target) || kind === "reference";
  };
  const values = Object.entries(thing.values).map(([feature, list]) => [
    feature,
    list.filter((x) => stays(feature, x)),
  ]);
  const container = picture.has(thing.container.split(" ")[0] as string) ? thing.container : "";
  return { ...thing, container, values: Object.fromEntries(values) };
}
