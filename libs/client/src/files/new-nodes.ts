import {
  CONTAINER,
  CONTENTS,
  emptySlots,
  Entry,
  FOLDER_CLASS,
  joinPath,
  NAME,
  NODES,
  normalSlot,
  RESOURCE_CLASS,
  ROOT_ID,
  Sequence,
  splitPath,
  type Class,
  type Revision,
} from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import type { ParsedFile } from "@orrery/xmi";
import { newId } from "../ids.js";

/** The resources of the files, and the folders that are missing above them. `existing` has the nodes by path. */
export function newNodes(files: readonly ParsedFile[], existing: ReadonlyMap<string, Revision>): Revision[] {
  const created = new Map<string, Revision>();
  for (const { path, resource, roots, source } of files) {
    const names = splitPath(path);
    let folder = ROOT_ID;
    for (const [index, name] of names.entries()) {
      const at = joinPath(names.slice(0, index + 1));
      let node = existing.get(at) ?? created.get(at);
      if (node && (at === path || node.class !== FOLDER_CLASS)) {
        const why = existing.has(at)
          ? `${at} already exists. Remove it first, or import into another folder.`
          : `another of the files takes ${at}. Import their directory, which keeps them apart.`;
        throw new OrreryError("ALREADY_EXISTS", `Cannot import ${source.name}: ${why}`);
      }
      if (!node) {
        node =
          at === path
            ? newNode(resource, RESOURCE_CLASS, name, folder, roots)
            : newNode(newId(), FOLDER_CLASS, name, folder);
        created.set(at, node);
      }
      folder = node.id;
    }
  }
  return [...created.values()];
}

function newNode(id: string, type: Class, name: string, folder: string, roots?: readonly string[]): Revision {
  const values = emptySlots(type);
  values[type.slotOf(CONTAINER)] = new Entry(NODES, folder);
  values[type.slotOf(NAME)] = name;
  if (roots) values[type.slotOf(CONTENTS)] = normalSlot(CONTENTS, Sequence.of(roots));
  return { id, class: type, version: 1, values };
}
