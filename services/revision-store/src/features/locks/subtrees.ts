import { forEachInSlices } from "@orrery/io";
import { CONTENTS, FOLDER_CLASS, linksOf } from "@orrery/model";
import type { Head, ObjectAtHead } from "../../leader/head.js";

export type Tree = Pick<Head, "nodesIn"> & { get(ids: string[]): Promise<Map<string, ObjectAtHead>> };

/** Returns those of the objects that exist, and with `recursive` also everything that they contain. */
export async function findObjects(
  tree: Tree,
  ids: readonly string[],
  recursive: boolean,
): Promise<Map<string, ObjectAtHead>> {
  const found = await tree.get([...new Set(ids)]);
  for (let level = recursive ? [...found] : []; level.length > 0;) {
    const below: string[] = [];
    const folders: string[] = [];
    await forEachInSlices(level, ([id, { revision }]) => {
      if (revision.class === FOLDER_CLASS) folders.push(id);
      for (const { reference, target } of linksOf(revision)) {
        if (reference.containment || reference === CONTENTS) below.push(target);
      }
    });
    const nodes: [string, ObjectAtHead][] = [];
    for (const folder of folders) {
      for (const [id, node] of await tree.get(await tree.nodesIn(folder))) {
        if (node.owningNode === folder) nodes.push([id, node]);
      }
    }
    level = [...nodes, ...(await tree.get(below))].filter(([id]) => !found.has(id));
    for (const [id, object] of level) found.set(id, object);
  }
  return found;
}

/**
 * Returns the ids that a request to release locks covers. The id of a deleted object is kept, since it may still have
 * locks.
 */
export async function idsWithin(tree: Tree, ids: readonly string[], recursive: boolean): Promise<Set<string>> {
  return new Set(recursive ? [...ids, ...(await findObjects(tree, ids, true)).keys()] : ids);
}
