import {
  BINARY_CONTENT,
  BINARY_FILE_CLASS,
  changesBetween,
  CONTAINER,
  CONTENTS,
  creationOf,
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
  singleOf,
  splitPath,
  TEXT_CONTENT,
  TEXT_FILE_CLASS,
  type Change,
  type Class,
  type Feature,
  type Revision,
  type Slot,
} from "@orrery/model";
import type { ParsedFile } from "@orrery/xmi";
import { newId } from "../ids.js";
import type { PlainFile } from "./read-files.js";

/** The changes that give each file its node, with the folders that are missing above it. */
export class NodeChanges {
  readonly changes: Change[] = [];
  /** The paths of the existing nodes that change. */
  readonly edited = new Set<string>();
  private readonly folders = new Map<string, string>();

  /** `existing` has the nodes by path. */
  constructor(private readonly existing: ReadonlyMap<string, Revision>) {}

  putResource({ path, resource, roots }: ParsedFile): void {
    this.put(path, resource, RESOURCE_CLASS, CONTENTS, normalSlot(CONTENTS, Sequence.of(roots)));
  }

  putFile({ path, content }: PlainFile): void {
    const [type, feature] =
      content.kind === "text" ? [TEXT_FILE_CLASS, TEXT_CONTENT] : [BINARY_FILE_CLASS, BINARY_CONTENT];
    const before = this.existing.get(path);
    const same = before?.class === type ? before : undefined;
    // A file that was never given content is an empty one.
    if (same && content.size === 0 && !singleOf(same, feature)) return;
    this.put(path, same?.id ?? newId(), type, feature, content);
  }

  private put(path: string, id: string, type: Class, feature: Feature, slot: Slot): void {
    const before = this.existing.get(path);
    const node = before?.id === id ? before : this.newNode(splitPath(path), id, type);
    const changes = changesBetween(before, { ...node, values: node.values.with(type.slotOf(feature), slot) });
    if (before && changes.length > 0) this.edited.add(path);
    this.changes.push(...changes);
  }

  private newNode(names: readonly string[], id: string, type: Class): Revision {
    const values = emptySlots(type);
    values[type.slotOf(CONTAINER)] = new Entry(NODES, this.folderAt(names.slice(0, -1)));
    values[type.slotOf(NAME)] = names.at(-1);
    return { id, class: type, version: 1, values };
  }

  private folderAt(names: readonly string[]): string {
    const path = joinPath(names);
    let id = names.length === 0 ? ROOT_ID : (this.existing.get(path)?.id ?? this.folders.get(path));
    if (id === undefined) {
      this.folders.set(path, (id = newId()));
      this.changes.push(creationOf(this.newNode(names, id, FOLDER_CLASS)));
    }
    return id;
  }
}
