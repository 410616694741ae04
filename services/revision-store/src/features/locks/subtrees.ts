import { CONTENTS, FOLDER_CLASS, linksOf } from "@orrery/model";
import type { Head, ObjectAtHead } from "../../leader/head.js";

export type Tree = Pick<Head, "nodesIn" | "pause"> & { get(ids: string[]): Promise<Map<string, ObjectAtHead>> };

const OBJECTS_PER_SLICE = 4096;

/** The living ones among these objects, and with `recursive` all that is below them. */
export async function findObjects(
  tree: Tree,
  ids: readonly string[],
  recursive: boolean,
): Promise<Map<string, ObjectAtHead>> {
  const found = await tree.get([...new Set(ids)]);
  for (let level = recursive ? [...found] : []; level.length > 0;) {
    const below: string[] = [];
    const nodes: [string, ObjectAtHead][] = [];
    for (const [index, [id, { revision }]] of level.entries()) {
      if (revision.class === FOLDER_CLASS) {
        for (const node of await tree.get(await tree.nodesIn(id))) if (node[1].owningNode === id) nodes.push(node);
      }
      for (const { reference, target } of linksOf(revision)) {
        if (reference.containment || reference === CONTENTS) below.push(target);
      }
      if ((index + 1) % OBJECTS_PER_SLICE === 0) await tree.pause();
    }
    level = [...nodes, ...(await tree.get(below))].filter(([id]) => !found.has(id));
    for (const [id, object] of level) found.set(id, object);
  }
  return found;
}

/** The ids that a request to free locks stands for. One of an object that is gone still names its locks. */
export async function idsWithin(tree: Tree, ids: readonly string[], recursive: boolean): Promise<Set<string>> {
  return new Set(recursive ? [...ids, ...(await findObjects(tree, ids, true)).keys()] : ids);
}
