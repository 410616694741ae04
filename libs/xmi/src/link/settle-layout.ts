/**
 * Completes a file's layout once its references are linked, and keeps the stored notes if they produce the same text.
 */
import {
  isContentNote,
  noteEntriesOf,
  noteEntry,
  notesOf,
  sameValue,
  UNWRITTEN,
  withNoteEntries,
  type Metamodel,
  type Note,
  type State,
  type Value,
} from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { Document } from "../document/document.js";
import type { ParsedFile } from "../parsed/parsed-file.js";
import { writeDocument } from "../write/write-document.js";
import { learnLinks, type Linked } from "./learn-links.js";
import type { StoredObjects } from "./stored-objects.js";

interface Settling {
  readonly linked: Linked;
  readonly stored: StoredObjects;
  readonly metamodel: Metamodel;
}

/** Adds to the file the notes that its resource will store. */
export function settleLayout(file: ParsedFile, linked: Linked, stored: StoredObjects, metamodel: Metamodel): void {
  const resource = stored.get(file.resource);
  const before = resource ? notesOf(resource) : [];
  const { layout: votes, notes } = file;
  if (!votes) {
    // JSON has no layout, so the resource keeps the one that it has.
    notes.push(...before.filter((note) => !isContentNote(note) && note.kind !== "file"));
    return;
  }
  learnLinks(file, linked, votes, votes.isSet("mapped"));
  votes.set("locations", writesLocations(file, metamodel) ? "yes" : "");
  let ids: Map<number, string> | undefined;
  const idAt = (mark: number): string | undefined => {
    ids ??= new Map(file.objects.map((object) => [object.mark, object.id]));
    return ids.get(mark);
  };
  notes.push(...votes.tally(idAt));
  if (resource) keepStoredNotes(file, before, { linked, stored, metamodel });
}

/**
 * Whether nested packages should get schema locations, as in Sirius's files. A file of that kind may not use a nested
 * package yet.
 */
function writesLocations({ notes }: ParsedFile, metamodel: Metamodel): boolean {
  const isNested = (nsUri: string): boolean => Boolean(metamodel.package(nsUri)?.parent);
  const used = notes.flatMap((note) => (note.kind === "namespace" && !note.always ? note.uri : []));
  if (notes.some((note) => note.kind === "location")) return true;
  return !used.some(isNested) && used.some((nsUri) => metamodel.dialects.of(nsUri));
}

/**
 * Keeps the stored notes if they write the same text. The notes learned from an export of an edited model can differ
 * from the stored ones. Keeping the stored ones means that importing an export changes nothing, and that an edit
 * changes nothing else.
 */
function keepStoredNotes(file: ParsedFile, before: readonly Note[], settling: Settling): void {
  const { stored } = settling;
  const restored = new Map<string, State>();
  for (const object of file.objects) {
    const earlier = stored.get(object.id);
    if (!earlier || sameEntries(noteEntriesOf(earlier), noteEntriesOf(object))) continue;
    const slot = withNoteEntries(object, noteEntriesOf(earlier));
    restored.set(object.id, { class: object.class, values: object.values.with(object.class.slotOf(UNWRITTEN), slot) });
  }
  const kept = before.filter(({ kind }) => kind !== "file");
  const sameNotes = sameEntries(kept.map(noteEntry), file.notes.map(noteEntry));
  if (restored.size > 0 && writesSameText(file, kept, restored, settling)) {
    for (const [id, { values }] of restored) Object.assign(settling.linked.objects.get(id)?.values ?? [], values);
  } else if (sameNotes || !writesSameText(file, kept, new Map(), settling)) return;
  file.notes.splice(0, file.notes.length, ...kept);
}

function writesSameText(
  file: ParsedFile,
  notes: readonly Note[],
  changed: ReadonlyMap<string, State>,
  settling: Settling,
): boolean {
  const layout = notes.findLast((note) => note.kind === "layout");
  const learned = file.notes.findLast((note) => note.kind === "layout");
  // Without a layout, a resource is written as plain UTF-8.
  for (const [setting, plain] of Object.entries({ encoding: "UTF-8", byteOrderMark: "" })) {
    if ((layout?.rules[setting]?.[""] ?? plain) !== (learned?.rules[setting]?.[""] ?? plain)) return false;
  }
  const document = new Document(file.path, file.roots, (id) => changed.get(id) ?? settling.linked.stateOf(id));
  const documentOf = (id: string): Document => {
    const owning = settling.linked.documentOf(id);
    if (!owning) throw new OrreryError("NOT_LOADED", `The resource of ${id} is not at hand.`);
    return owning.path === file.path ? document : owning;
  };
  try {
    return writeDocument(document, documentOf, settling.metamodel, { notes }) === file.source.text;
  } catch (thrown) {
    // Notes that cannot be written do not produce the same text.
    if (thrown instanceof OrreryError) return false;
    throw thrown;
  }
}

function sameEntries(a: readonly Value[], b: readonly Value[]): boolean {
  return a.length === b.length && a.every((entry, index) => sameValue(entry, b[index]));
}
