import { meta, type ModelObject, type View } from "@orrery/client";
import { foldForSearch, searchedFeatures } from "@orrery/model";
import type { Found, Item, Requests, Responses, Table } from "../api.js";
import { ancestorsOf, featuresOf, isReadable, itemOf, loadAll, pathOf } from "./items.js";
import { shorten, textOf } from "./values.js";

const MAX_FOUND = 50;
const MAX_TRAIL = 5;
const MAX_ROWS = 500;
const MAX_COLUMNS = 6;

/** Finds objects by a part of their name or of their own ids. Without a class it also finds nodes, and anything by its id. */
export async function search(
  view: View,
  request: Requests["search"],
  signal: AbortSignal,
): Promise<Responses["search"]> {
  const text = request.text.trim();
  const mayBeId = request.type === undefined && /^[\w-]{1,64}$/.test(text);
  const results = await Promise.all([
    mayBeId ? view.getObjects([text], { signal }).then((x) => [...x.values()]) : [],
    view.query.search(text, { className: request.type, limit: MAX_FOUND + 1, signal }),
  ]);
  const objects = [...new Set(results.flat())].filter(isReadable);
  const shown = objects.slice(0, MAX_FOUND);
  await loadAll(view, shown);
  const folded = foldForSearch(text);
  const found = shown.map((object): Found => {
    const item = itemOf(object);
    const inName = foldForSearch(item.name).includes(folded);
    const ownId = inName ? undefined : ownIdsOf(object).find((id) => foldForSearch(id).includes(folded));
    return { item, trail: trailOf(object), ownId };
  });
  // The order is the server's, but with the edited objects in their places, and with numbers in their order.
  const rank = ({ item, ownId }: Found): number => {
    const name = foldForSearch(item.name);
    if (item.id === text || foldForSearch(ownId ?? name) === folded) return 0;
    const tests = [name.startsWith(folded), name.includes(folded), ownId !== undefined, true];
    return 1 + tests.indexOf(true);
  };
  return { found: found.sort((a, b) => rank(a) - rank(b) || byName(a, b)), more: objects.length > MAX_FOUND };
}

export async function query(view: View, { type, condition }: Requests["query"], signal: AbortSignal): Promise<Table> {
  const options = { limit: MAX_ROWS + 1, signal };
  const all = await (condition.trim()
    ? view.query.where(type, condition, options)
    : view.query.instances(type, options));
  const objects = all.filter(isReadable).slice(0, MAX_ROWS);
  const attributesOf = (object: ModelObject): string[] =>
    featuresOf(object).flatMap(({ name, dataType, many }) => (dataType && !many ? name : []));
  const used = objects.flatMap((object) => attributesOf(object).filter((name) => meta(object).isSet(name)));
  await loadAll(view, objects);
  const cellOf = (object: ModelObject, column: string): string =>
    attributesOf(object).includes(column) ? textOf(object[column]) : "";
  const saysMore = (object: ModelObject, column: string): boolean => {
    const { name, type } = itemOf(object);
    const cell = cellOf(object, column);
    return cell !== "" && name !== cell && name !== `${type} ${cell}`;
  };
  const columns = [...new Set(used)].filter((x) => objects.some((object) => saysMore(object, x))).slice(0, MAX_COLUMNS);
  const rows = objects.map((object) => ({
    item: itemOf(object),
    path: pathOf(object) ?? "",
    cells: columns.map((column) => shorten(cellOf(object, column))),
  }));
  return { columns, rows: rows.sort(byName), more: all.length > MAX_ROWS };
}

/** Returns the ids that the model itself gives to an object. */
function ownIdsOf(object: ModelObject): string[] {
  const { class: type, xmiId } = meta(object);
  const { ids } = searchedFeatures(type);
  const attributes = featuresOf(object).filter((feature) => ids.includes(feature));
  return [xmiId ?? "", ...attributes.map(({ name }) => textOf(object[name]))];
}

/** Returns the names of the ancestors. A long list is cut in the middle. */
function trailOf(object: ModelObject): string[] {
  const names = ancestorsOf(object).map((each) => itemOf(each).name || meta(each).class.name);
  return names.length > MAX_TRAIL ? [...names.slice(0, 1), "…", ...names.slice(2 - MAX_TRAIL)] : names;
}

function byName(a: { item: Item }, b: { item: Item }): number {
  return a.item.name.localeCompare(b.item.name, "en", { numeric: true });
}
