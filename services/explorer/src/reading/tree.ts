/** The tree as a flat list, of which the page gets the part that it shows. */
import type { ModelObject, View } from "@orrery/client";
import { ROOT_ID } from "@orrery/model";
import type { Requests, Responses, Row } from "../api.js";
import type { TabSession } from "../tab-session.js";
import { asNode, featuresOf, holdsChildren, idOf, isReadable, itemOf, listOf, loadAll, numbered } from "./items.js";
import { locksOn } from "./locks.js";
import { isObject } from "./values.js";

interface Line {
  readonly id: string;
  readonly object: ModelObject;
  readonly parent: string;
  readonly depth: number;
  /** The object's place in its list, counted from 1. */
  readonly ordinal: number;
}

export async function tree(tab: TabSession, request: Requests["tree"]): Promise<Responses["tree"]> {
  const { branch, at, expanded, limit, find } = request;
  const view = await tab.viewAt(request);
  // Caching the lines makes scrolling cheap. It also keeps the objects loaded, since the view holds them only weakly.
  const key = JSON.stringify([tab.version, branch, at, expanded]);
  const lines = await tab.memo("tree", key, () => flatten(view, new Set(expanded)));
  const found = find === undefined ? -1 : lines.findIndex(({ id }) => id === find);
  const offset = Math.max(0, Math.min(found < 0 ? request.offset : found - (limit >> 1), lines.length - limit));
  const shown = lines.slice(offset, offset + limit);
  const objects = shown.map(({ object }) => object);
  await loadAll(view, objects);
  const locks = await locksOn(view, objects);
  const rows = shown.map(({ id, object, parent, depth, ordinal }): Row => {
    const item = numbered(itemOf(object), ordinal);
    const children = item.kind === "folder" ? undefined : childLists(object).reduce((sum, x) => sum + x.length, 0);
    return { item, parent, depth, children, locks: locks.get(id) ?? [] };
  });
  return { total: lines.length, offset, rows, found };
}

async function flatten(view: View, expanded: ReadonlySet<string>): Promise<Line[]> {
  const [root, open] = await Promise.all([view.getRoot(), view.getObjects(expanded)]);
  const lines: Line[] = [];
  const visit = async (above: ModelObject, path: readonly string[]): Promise<void> => {
    const parent = path.at(-1) ?? ROOT_ID;
    for (const list of await childrenOf(above)) {
      for (const [index, object] of list.entries()) {
        const id = idOf(object);
        lines.push({ id, object, parent, depth: path.length, ordinal: index + 1 });
        // An open conflict can leave an object inside itself.
        if (open.has(id) && !path.includes(id)) await visit(object, [...path, id]);
      }
    }
  };
  await visit(root, []);
  return lines;
}

async function childrenOf(object: ModelObject): Promise<ModelObject[][]> {
  const node = isReadable(object) ? asNode(object) : undefined;
  if (node?.kind !== "folder") return childLists(object).map((list) => [...list].filter(isObject));
  const nodes = await node.list();
  return [nodes.sort((a, b) => Number(b.kind === "folder") - Number(a.kind === "folder"))];
}

function childLists(object: ModelObject): (readonly unknown[])[] {
  return featuresOf(object)
    .filter(holdsChildren)
    .map((feature) => listOf(object, feature));
}
