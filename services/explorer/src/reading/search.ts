import { meta, type Folder, type ModelObject, type Transaction, type View } from "@orrery/client";
import { ANY_OBJECT, classesNamed } from "@orrery/model";
import type { Found, Item, Requests, Responses, Table } from "../api.js";
import { ancestorsOf, featuresOf, idOf, isReadable, itemOf, loadAll, pathOf } from "./items.js";
import { shorten, textOf } from "./values.js";

const MAX_FOUND = 50;
const MAX_FOLDERS = 100;
const MAX_TRAIL = 5;
const MAX_ROWS = 500;
const MAX_COLUMNS = 6;
/** CEL can lower the case of ASCII only, but its patterns ignore case in any script. */
const BY_LABEL = "self.label().matches(pattern)";

/** Finds objects by a part of their label. Without a class it also finds nodes by name, and anything by its id. */
export async function search(
  view: View,
  request: Requests["search"],
  signal: AbortSignal,
): Promise<Responses["search"]> {
  const { type = ANY_OBJECT } = request;
  const text = request.text.trim();
  const matches = (label: string): boolean => label.toLowerCase().includes(text.toLowerCase());
  const pattern = `(?i)${text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")}`;
  const classes = new Set(classesNamed(view.metamodel, type, false));
  const { newObjects = [], changedObjects = [] } = view as Partial<Transaction>;
  const edited = [...newObjects, ...changedObjects].filter((x) => classes.has(meta(x).class) && matches(meta(x).label));
  const anything = request.type === undefined;
  const results = await Promise.all([
    anything && /^[\w-]{1,64}$/.test(text) ? view.getObjects([text], { signal }).then((x) => [...x.values()]) : [],
    anything ? nodesNamed(await view.getRoot(), matches, signal) : [],
    Promise.resolve(edited),
    view.query.where(type, BY_LABEL, { parameters: { pattern }, limit: MAX_FOUND + 1, signal }),
  ]);
  const objects = [...new Map(results.flat().map((object) => [idOf(object), object])).values()];
  const shown = objects.slice(0, MAX_FOUND);
  await loadAll(view, shown);
  const found = shown.map((object) => ({ item: itemOf(object), trail: trailOf(object) }));
  // A match can be in a part of a generated id that the name leaves out.
  const rank = ({ item: { name } }: Found): number => {
    if (name.toLowerCase().startsWith(text.toLowerCase())) return 0;
    return matches(name) ? 1 : 2;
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

async function nodesNamed(
  root: Folder,
  matches: (name: string) => boolean,
  signal: AbortSignal,
): Promise<ModelObject[]> {
  const folders = [root];
  const found: ModelObject[] = [];
  for (const folder of folders) {
    for (const node of (await folder.list({ signal })).filter(isReadable)) {
      if (matches(node.name)) found.push(node);
      if (node.kind === "folder" && folders.length < MAX_FOLDERS) folders.push(node);
    }
  }
  return found;
}

/** Returns the names of the ancestors. A long list is cut in the middle. */
function trailOf(object: ModelObject): string[] {
  const names = ancestorsOf(object).map((each) => itemOf(each).name || meta(each).class.name);
  return names.length > MAX_TRAIL ? [...names.slice(0, 1), "…", ...names.slice(2 - MAX_TRAIL)] : names;
}

function byName(a: { item: Item }, b: { item: Item }): number {
  return a.item.name.localeCompare(b.item.name, "en", { numeric: true });
}
