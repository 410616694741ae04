import { newId } from "@orrery/client/low-level";
import {
  CONTAINER,
  emptySlots,
  Entry,
  FOLDER_CLASS,
  joinPath,
  NAME,
  NODES,
  ROOT_ID,
  splitPath,
  type Class,
  type Revision,
} from "@orrery/model";

/** Puts nodes at their paths, and makes the folders that are missing above them. */
export class NewFolders {
  /** The folders that it has made, by path. Each comes after the one that it is in. */
  readonly created = new Map<string, Revision>();

  /** `existing` has the repository's nodes by path. */
  constructor(private readonly existing: ReadonlyMap<string, Revision>) {}

  /** Returns the node with the folder and the name of a path. */
  placed(node: Revision, path: string): Revision {
    const names = splitPath(path);
    const values = [...node.values];
    values[node.class.slotOf(CONTAINER)] = new Entry(NODES, this.folderAt(joinPath(names.slice(0, -1))));
    values[node.class.slotOf(NAME)] = names.at(-1);
    return { ...node, values };
  }

  newNode(id: string, type: Class, path: string): Revision {
    return this.placed({ id, class: type, version: 1, values: emptySlots(type) }, path);
  }

  private folderAt(path: string): string {
    if (path === "/") return ROOT_ID;
    const known = this.existing.get(path) ?? this.created.get(path);
    if (known) return known.id;
    const folder = this.newNode(newId(), FOLDER_CLASS, path);
    this.created.set(path, folder);
    return folder.id;
  }
}
