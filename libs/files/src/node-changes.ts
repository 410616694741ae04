import { isDeepStrictEqual } from "node:util";
import { newId } from "@orrery/client/low-level";
import {
  BINARY_CONTENT,
  BINARY_FILE_CLASS,
  changesBetween,
  CONTENTS,
  creationOf,
  hasLayout,
  isContentNote,
  normalSlot,
  noteEntry,
  notesOf,
  RESOURCE_CLASS,
  Sequence,
  singleOf,
  TEXT_CONTENT,
  TEXT_FILE_CLASS,
  UNWRITTEN,
  type Change,
  type Class,
  type Feature,
  type Limited,
  type Note,
  type Revision,
  type Slot,
} from "@orrery/model";
import { namedFiles, type ParsedFile } from "@orrery/xmi";
import { NewFolders } from "./new-folders.js";
import type { PlainFile } from "./read-files.js";

/** The changes that give each file its node, with the folders that are missing above it. */
export class NodeChanges {
  readonly changes: Change[] = [];
  /** The paths of the existing nodes that change. */
  readonly edited = new Set<string>();
  /** The ids of the files' nodes, by path. */
  private readonly ids = new Map<string, string>();
  private readonly folders: NewFolders;

  /** `existing` has the nodes by path. */
  constructor(
    private readonly existing: ReadonlyMap<string, Revision & Limited>,
    models: readonly ParsedFile[],
    plain: readonly PlainFile[],
  ) {
    this.folders = new NewFolders(existing);
    // A resource's notes name the nodes of other files, so those get their ids first.
    for (const { path, resource } of models) this.ids.set(path, resource);
    for (const file of plain) this.putFile(file);
    for (const file of models) this.putResource(file);
    this.changes.unshift(...[...this.folders.created.values()].map(creationOf));
  }

  private putResource(file: ParsedFile): void {
    const { path, resource, roots } = file;
    const before = this.existing.get(path);
    const stored = before ? notesOf(before) : [];
    const named = [...namedFiles(file)].flatMap(([uri, namedPath]): Note[] => {
      // A file that was written before a rename still has the old URI.
      const earlier = stored.findLast((note) => note.kind === "file" && note.uri === uri);
      const node =
        this.ids.get(namedPath) ??
        (this.existing.get(namedPath) ?? this.folders.created.get(namedPath))?.id ??
        (earlier?.kind === "file" ? earlier.node : undefined);
      return node === undefined ? [] : [{ kind: "file", uri, node }];
    });
    const notes = [...file.notes, ...named];
    const sameContent = sameNotes(notes.filter(isContentNote), stored.filter(isContentNote));
    // A user who may edit a resource's objects but not the resource leaves its layout as it is.
    const isUnchanged = sameContent && (before?.access === "READ" || sameNotes(notes, stored, "in any order"));
    const slots = new Map([[CONTENTS, normalSlot(CONTENTS, Sequence.of(roots))]]);
    if (!isUnchanged) slots.set(UNWRITTEN, normalSlot(UNWRITTEN, Sequence.of(notes.map(noteEntry))));
    // A resource without a layout was stored without its notes, so bringing them is no edit.
    const notesAreEdited = !sameContent && hasLayout(before);
    const deltas = this.put(path, resource, RESOURCE_CLASS, slots).flatMap((change) => change.deltas);
    if (before && (notesAreEdited || deltas.some(({ feature }) => feature !== UNWRITTEN))) this.edited.add(path);
  }

  private putFile({ path, content }: PlainFile): void {
    const type = content.kind === "text" ? TEXT_FILE_CLASS : BINARY_FILE_CLASS;
    const feature = content.kind === "text" ? TEXT_CONTENT : BINARY_CONTENT;
    const before = this.existing.get(path);
    const same = before?.class === type ? before : undefined;
    // A file that was never given content is an empty one.
    if (same && content.size === 0 && !singleOf(same, feature)) return;
    const changes = this.put(path, same?.id ?? newId(), type, new Map([[feature, content]]));
    if (before && changes.length > 0) this.edited.add(path);
  }

  private put(path: string, id: string, type: Class, slots: ReadonlyMap<Feature, Slot>): Change[] {
    const before = this.existing.get(path);
    const node = before?.id === id ? before : this.folders.newNode(id, type, path);
    const values = type.slots.map((feature, index) => (slots.has(feature) ? slots.get(feature) : node.values[index]));
    const changes = changesBetween(before, { ...node, values });
    this.ids.set(path, id);
    this.changes.push(...changes);
    return changes;
  }
}

function sameNotes(a: readonly Note[], b: readonly Note[], order?: "in any order"): boolean {
  const texts = (notes: readonly Note[]): string[] => {
    const all = notes.map((note) => noteEntry(note).value as string);
    return order ? all.sort() : all;
  };
  return isDeepStrictEqual(texts(a), texts(b));
}
