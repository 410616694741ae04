import { containerOf, CONTENTS, FOLDER_CLASS, linksOf } from "@orrery/model";
import type { Handle } from "./handle.js";

/** The objects and nodes that it holds, as far as the view knows them. Proxies are among them. */
export function childrenOf(handle: Handle): Handle[] {
  const state = handle.current;
  if (!state) return [];
  if (state.class === FOLDER_CLASS) return handle.view?.objects.nodesIn(handle) ?? [];
  return linksOf<Handle>(state)
    .filter(({ reference }) => reference.containment || reference === CONTENTS)
    .map(({ target }) => target);
}

/** Itself and the objects and folders that contain it. A resource does not contain its roots. */
export function containersOf(handle: Handle): Set<Handle> {
  return handle.lineage(({ current }) => current && (containerOf(current) as Handle | undefined));
}

export function subtreeOf(root: Handle): Set<Handle> {
  const subtree = new Set([root]);
  for (const handle of subtree) for (const child of childrenOf(handle)) subtree.add(child);
  return subtree;
}

/** Makes an object, and what belongs to it, attached if its parent is and removed if it is not. */
export function settle(root: Handle): void {
  const view = root.parent?.attached ? root.parent.view : undefined;
  const pending = [root];
  for (let handle; (handle = pending.pop());) {
    if (handle.attached === (view !== undefined) || !handle.current) continue;
    for (const child of childrenOf(handle)) if (child.parent === handle) pending.push(child);
    (view ?? handle.view)?.watcher?.note([handle]);
    if (handle.base) {
      handle.removed = !view;
      handle.view?.objects.touch(handle);
    } else if (view) view.objects.adopt(handle);
    else handle.view?.objects.release(handle);
  }
}
