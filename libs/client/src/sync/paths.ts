/** Finds and creates nodes by path, taking a transaction's uncommitted edits into account. */
import { FOLDER_CLASS, joinPath, splitPath, type Class } from "@orrery/model";
import type { Handle } from "../objects/handle.js";
import { instanceOf } from "../objects/instance.js";
import { heldNodes, namesOf, placeBelow, requireKind } from "../objects/node-paths.js";
import type { Node } from "../objects/nodes.js";
import { lacksName } from "./folder-names.js";
import { isLoaded, loadOnRequest, wireDepth, type LookupOptions } from "./loading.js";
import type { SyncedView } from "./synced-view.js";

/**
 * Returns the root folder and the nodes along a path, as far as they exist. A resource that has to be fetched is loaded
 * with `depth` levels of contents.
 */
export async function findNodes(
  view: SyncedView,
  names: readonly string[],
  depth: number,
  signal?: AbortSignal,
): Promise<Handle[]> {
  view.requireOpen();
  const path = joinPath(names);
  const searched = new Set<Handle | undefined>();
  let nodes = heldNodes(view, names);
  for (;;) {
    const last = nodes.at(-1);
    if (nodes.length > names.length || searched.has(last) || (last && last.base?.class !== FOLDER_CLASS)) return nodes;
    searched.add(last);
    if (last && (await lacksName(view, last, names[nodes.length - 1] as string, signal))) {
      // Another call may have created the node meanwhile.
      return heldNodes(view, names);
    }
    // The store knows a folder by the path that it had before this transaction moved it.
    const stored = (): string =>
      joinPath([...(last ? namesOf(last, (x) => x.base) : []), ...names.slice(Math.max(0, nodes.length - 1))]);
    const loaded = await view.timeline.load(() => ({ paths: [stored()], depth }), signal);
    nodes = heldNodes(view, names);
    if (view.objects.touched.size > 0) continue;
    const found = nodes[names.length];
    if (found && depth < 0 && loaded.includes(found) && joinPath(namesOf(found)) === path) found.whole = true;
    return nodes;
  }
}

export async function getNode(
  view: SyncedView,
  path: string,
  type: Class,
  usualDepth: number,
  options: LookupOptions,
): Promise<Node | null> {
  view.requireOpen();
  const names = splitPath(path);
  const depth = options.depth ?? usualDepth;
  if (options.load === false) {
    const held = heldNodes(view, names)[names.length];
    if (!held) return null;
    return isLoaded(requireKind(held, type, names), Math.min(depth, 1)) ? (instanceOf(held) as Node) : null;
  }
  const nodes = await findNodes(view, names, wireDepth(depth), options.signal);
  const node = requireKind(nodes[names.length], type, names);
  await loadOnRequest(view, node, depth, options.signal);
  return instanceOf(node) as Node;
}

/** Puts a node at a free path, and creates the folders that are missing above it. */
export async function placeNode(
  view: SyncedView,
  node: Handle,
  names: readonly string[],
  signal?: AbortSignal,
): Promise<void> {
  view.requireWritable();
  const found = await findNodes(view, names, 0, signal);
  // Another call may have created some of the folders meanwhile.
  const held = heldNodes(view, names);
  placeBelow(view, held.length > 0 ? held : found, node, names);
}
