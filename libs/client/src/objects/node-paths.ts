/** Finds nodes by path among those that a view has loaded, taking its uncommitted edits into account. */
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
  type Class,
  type State,
} from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { Edit } from "./edit.js";
import type { Handle, Owner } from "./handle.js";
import { newHandle } from "./new-handle.js";

export function nameOf(state: State): string {
  return (singleOf(state, NAME) as string | undefined) ?? "";
}

/** Returns the names along a node's path, starting below the root folder. */
export function namesOf(node: Handle, stateOf: (handle: Handle) => State | undefined = (x) => x.current): string[] {
  const above = (handle: Handle): Handle | undefined => containerOf(stateOf(handle) as State) as Handle | undefined;
  const line = [...node.lineage(above)].filter(({ id }) => id !== ROOT_ID);
  return line.map((handle) => nameOf(stateOf(handle) as State)).reverse();
}

/** Returns the root folder and the nodes along a path, as far as the view has loaded them. */
export function heldNodes(view: Owner, names: readonly string[]): Handle[] {
  const nodes = cachedNodes(view, names);
  if (nodes.length > 0) return nodes;
  let node = view.objects.find(ROOT_ID);
  while (node?.current) {
    const name = names[nodes.length];
    nodes.push(node);
    node = name === undefined ? undefined : view.objects.nodesIn(node, name)[0];
  }
  const found = nodes[names.length];
  if (found) view.pathCache?.set(joinPath(names), found.id);
  return nodes;
}

/** Looks a path up in the path cache. The application may have supplied the cache, so the result is verified. */
function cachedNodes(view: Owner, names: readonly string[]): Handle[] {
  const id = view.pathCache?.get(joinPath(names));
  const nodes = [...((id === undefined ? undefined : view.objects.find(id))?.lineage() ?? [])].reverse();
  const fits = (node: Handle, index: number): boolean =>
    node.loaded &&
    (index === 0
      ? node.id === ROOT_ID
      : node.class?.isA(NODE_CLASS) === true && nameOf(node.read()) === names[index - 1]);
  return nodes.length === names.length + 1 && nodes.every(fits) ? nodes : [];
}

/**
 * Puts a node at a free path, and creates the folders that are missing above it. `nodes` has the root folder and the
 * nodes along the path, as far as they exist.
 */
export function placeBelow(view: Owner, nodes: readonly Handle[], node: Handle, names: readonly string[]): void {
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
  if (node.view) view.pathCache?.clear();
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
