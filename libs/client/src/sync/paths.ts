/** Finding and creating nodes by path, with a transaction's own edits counted. */
import {
  CONTAINER,
  containerOf,
  Entry,
  FOLDER_CLASS,
  joinPath,
  NAME,
  NODE_CLASS,
  NODES,
  ROOT_ID,
  singleOf,
  splitPath,
  type Class,
  type State,
} from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { Edit } from "../objects/edit.js";
import type { Handle } from "../objects/handle.js";
import { instanceOf, newHandle } from "../objects/instance.js";
import type { Contents } from "../api/view-core.js";
import { isLoaded, loadOnRequest, wireDepth } from "./loading.js";
import type { Node } from "../objects/nodes.js";
import type { LookupOptions } from "../api/view-base.js";

export function nameOf(state: State): string {
  return (singleOf(state, NAME) as string | undefined) ?? "";
}

export function namesOf(node: Handle, stateOf: (handle: Handle) => State | undefined = (x) => x.current): string[] {
  const above = (handle: Handle): Handle | undefined => containerOf(stateOf(handle) as State) as Handle | undefined;
  const line = [...node.lineage(above)].filter(({ id }) => id !== ROOT_ID);
  return line.map((handle) => nameOf(stateOf(handle) as State)).reverse();
}

/** The root folder and the nodes along a path, as far as the view holds them. */
export function heldNodes(view: Contents, names: readonly string[]): Handle[] {
  const nodes = cachedNodes(view, names);
  if (nodes.length > 0) return nodes;
  for (let node = view.find(ROOT_ID); node?.current;) {
    const name = names[nodes.push(node) - 1];
    node = view.nodesIn(node).find((child) => nameOf(child.read()) === name);
  }
  const found = nodes[names.length];
  if (found) view.options.pathCache?.set(joinPath(names), found.id);
  return nodes;
}

/** The cache may be the application's, so what it says is checked. */
function cachedNodes(view: Contents, names: readonly string[]): Handle[] {
  const id = view.options.pathCache?.get(joinPath(names));
  const nodes = [...((id === undefined ? undefined : view.find(id))?.lineage() ?? [])].reverse();
  const fits = (node: Handle, index: number): boolean =>
    node.loaded &&
    (index === 0
      ? node.id === ROOT_ID
      : node.class?.isA(NODE_CLASS) === true && nameOf(node.read()) === names[index - 1]);
  return nodes.length === names.length + 1 && nodes.every(fits) ? nodes : [];
}

/** The same, as far as they exist. A resource that has to be fetched comes with `depth` levels of contents. */
export async function findNodes(
  view: Contents,
  names: readonly string[],
  depth: number,
  signal?: AbortSignal,
): Promise<Handle[]> {
  view.requireOpen();
  const path = joinPath(names);
  const searched = new Set<Handle | undefined>();
  for (let nodes = heldNodes(view, names); ;) {
    const last = nodes.at(-1);
    if (nodes.length > names.length || searched.has(last) || (last && last.base?.class !== FOLDER_CLASS)) return nodes;
    searched.add(last);
    // The store knows a folder by the path that it had before this transaction moved it.
    const stored = (): string =>
      joinPath([...(last ? namesOf(last, (x) => x.base) : []), ...names.slice(Math.max(0, nodes.length - 1))]);
    const loaded = await view.timeline.load(() => ({ paths: [stored()], depth }), signal);
    nodes = heldNodes(view, names);
    if (view.touched.size > 0) continue;
    const found = nodes[names.length];
    if (found && depth < 0 && loaded.includes(found) && joinPath(namesOf(found)) === path) found.whole = true;
    return nodes;
  }
}

export async function getNode(
  view: Contents,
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

/** Puts a node at a free path, below new folders where some are missing. */
export async function placeNode(
  view: Contents,
  node: Handle,
  names: readonly string[],
  signal?: AbortSignal,
): Promise<void> {
  view.requireWritable();
  const found = await findNodes(view, names, 0, signal);
  // Another call may have created some of the folders meanwhile.
  const held = heldNodes(view, names);
  const nodes = held.length > 0 ? held : found;
  let folder = nodes.at(-1) as Handle;
  const path = joinPath(names);
  if (nodes.length > names.length) {
    if (folder === node) return;
    throw new OrreryError("ALREADY_EXISTS", `${path} already exists. Choose another path, or delete it first.`);
  }
  if (folder.class !== FOLDER_CLASS) {
    throw new OrreryError("INVALID_ARGUMENT", `Cannot create ${path}: ${joinPath(namesOf(folder))} is not a folder.`);
  }
  if (nodes.includes(node)) throw new OrreryError("INVALID_ARGUMENT", `Cannot move a folder into itself, to ${path}.`);
  if (node.view) view.options.pathCache?.clear();
  for (let index = nodes.length - 1; index < names.length; index++) {
    const child = index === names.length - 1 ? node : newHandle(FOLDER_CLASS);
    new Edit().set(child, NAME, names[index]);
    new Edit().set(child, CONTAINER, new Entry(NODES, folder));
    folder = child;
  }
}

export function requireKind(node: Handle | undefined, type: Class, names: readonly string[]): Handle {
  const path = joinPath(names);
  if (!node) throw new OrreryError("NOT_FOUND", `There is nothing at ${path}. Check the path, or create it.`);
  const found = node.read().class;
  if (found.isA(type)) return node;
  throw new OrreryError("INVALID_ARGUMENT", `${path} is a ${kindOf(found)}, not a ${kindOf(type)}.`);
}

function kindOf(type: Class): string {
  return type.name.replace(/\B[A-Z]/g, " $&").toLowerCase();
}
