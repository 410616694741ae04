/** What several objects have in common, so that they can be edited together. */
import { meta, type Feature, type ModelObject, type View } from "@orrery/client";
import type { Requests, Responses } from "../api.js";
import { featuresOf, holdsChildren, idOf, itemOf, listOf, loadAll } from "./items.js";
import { locksOn } from "./locks.js";
import { declarationOf, valueOf } from "./sheet.js";
import { isObject, textOf } from "./values.js";

export async function selection(view: View, request: Requests["selection"]): Promise<Responses["selection"]> {
  const found = await view.getObjects(request.objects);
  const objects = request.objects.map((id) => found.get(id)).filter((object) => object !== undefined);
  const [first] = objects;
  if (!first) return { items: [], readOnly: 0, properties: [] };
  const shared = featuresOf(first).filter((feature) => objects.every((object) => shares(object, feature)));
  const values = shared.flatMap((feature) => listOf(first, feature));
  const [locks] = await Promise.all([locksOn(view, objects), loadAll(view, [...objects, ...values])]);
  const isReadOnly = (object: ModelObject): boolean =>
    meta(object).permission !== "WRITE" || (locks.get(idOf(object)) ?? []).some(({ mine }) => !mine);
  const properties = shared.map((feature) => {
    const identityIn = (object: ModelObject): unknown =>
      listOf(object, feature).map((x) => (isObject(x) ? x : textOf(x)))[0];
    const mixed = new Set(objects.map(identityIn)).size > 1;
    const set = objects.some((object) => meta(object).isSet(feature.name));
    const [value] = mixed ? [] : listOf(first, feature).map(valueOf);
    return { ...declarationOf(first, feature), set, mixed, value };
  });
  return {
    items: objects.map(itemOf),
    readOnly: objects.filter(isReadOnly).length,
    properties: properties.filter(({ kind }) => kind !== "fixed"),
  };
}

/** Whether an object has a feature of the same name and type, in which many objects can have the same value. */
function shares(object: ModelObject, { name, descriptor }: Feature): boolean {
  const own = featuresOf(object).find((feature) => feature.name === name);
  if (!own || own.descriptor.type !== descriptor.type) return false;
  const isExclusive = own.descriptor.id || holdsChildren(own) || own.opposite?.many === false;
  return !own.many && !own.container && !isExclusive;
}
