import { CONTAINER, containerOf, CONTENTS, FOLDER_CLASS, linkOf, Sequence, type Feature } from "@orrery/model";
import type { Handle } from "./handle.js";

/** Returns the objects or nodes directly below a handle, as far as the view knows them. Some may be proxies. */
export function childrenOf(handle: Handle): Handle[] {
  const state = handle.current;
  if (!state) return [];
  if (state.class === FOLDER_CLASS) return handle.view?.objects.nodesIn(handle) ?? [];
  const children: Handle[] = [];
  const { slots } = state.class;
  for (const [index, slot] of state.values.entries()) {
    const feature = slots[index] as Feature;
    if (slot === undefined || !mayContain(feature)) continue;
    for (const value of slot instanceof Sequence ? slot : [slot]) {
      const link = linkOf<Handle>(feature, value);
      if (link && (link.reference.containment || feature === CONTENTS)) children.push(link.target);
    }
  }
  return children;
}

function mayContain(feature: Feature): boolean {
  return feature.containment || feature === CONTENTS || (feature.kind === "entry" && feature !== CONTAINER);
}

/** Returns a handle and the objects and folders that contain it. A resource is not the container of its roots. */
export function containersOf(handle: Handle): Set<Handle> {
  return handle.lineage(({ current }) => current && (containerOf(current) as Handle | undefined));
}

export function subtreeOf(root: Handle): Set<Handle> {
  const subtree = new Set([root]);
  for (const handle of subtree) for (const child of childrenOf(handle)) subtree.add(child);
  return subtree;
}

/** Attaches an object and its subtree if the object's parent is attached, and removes them if it is not. */
export function updateAttachment(root: Handle): void {
  const view = root.parent?.attached ? root.parent.view : undefined;
  if (root.attached === (view !== undefined)) return;
  const pending = [root];
  while (pending.length > 0) {
    const handle = pending.pop() as Handle;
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
