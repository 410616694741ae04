/**
 * Notes hold what a file has besides its model, such as comments, extensions and layout. Each note is a JSON text in
 * the `$unwritten` list of the object or resource that it belongs to, under the key `$xmiId`. A note is therefore
 * moved, merged and hidden together with its owner. Clients of the first release, which fail on an unknown feature,
 * ignore it.
 */
import { RESOURCE_CLASS, UNWRITTEN, XMI_ID } from "../core/built-in.js";
import type { Delta } from "../changes/change.js";
import { listOf, normalSlot, type State } from "../core/revision.js";
import { Sequence } from "../core/sequence.js";
import { Entry, type Slot, type Value } from "../core/value.js";

export type MarkupPlace = "inside" | "before" | "prolog" | "epilog";

/** Content of a file that is not part of the model. */
export type ContentNote =
  /** A comment, a processing instruction, an extension or other XML. `repeat` counts the identical ones before it. */
  | { readonly kind: "markup"; readonly text: string; readonly place: MarkupPlace; readonly repeat: number }
  /** An XML attribute that is not a stored feature. */
  | { readonly kind: "attribute"; readonly name: string; readonly text: string }
  /** A prefix that the object's markup, attributes or values use. */
  | { readonly kind: "prefix"; readonly prefix: string; readonly uri: string }
  /** A value as it was written, such as `007`. The spelling applies as long as the feature has that value. */
  | { readonly kind: "spelling"; readonly feature: string; readonly text: string }
  /** The name of the object's element, if it does not follow from the object's class and container. */
  | { readonly kind: "element"; readonly name: string; readonly namespace: string }
  /** Extra markup on the element of one link or value. In `attributes`, names and values alternate. */
  | {
      readonly kind: "detail";
      readonly feature: string;
      readonly key: string;
      readonly attributes: readonly string[];
      readonly text: string;
    }
  /** One pair of `xsi:schemaLocation`. */
  | { readonly kind: "location"; readonly namespace: string; readonly uri: string };

/** Describes how a file is formatted. Only resources have these notes. */
export type LayoutNote =
  /** The file's rules, keyed by aspect and then by what each choice applies to. The empty key holds the default. */
  | { readonly kind: "layout"; readonly rules: Readonly<Record<string, Readonly<Record<string, string>>>> }
  /** The elements that deviate from one rule in the same way. */
  | { readonly kind: "exception"; readonly rule: string; readonly value: string; readonly subjects: readonly string[] }
  /** A declaration on the outermost element. Unless `always` is set, it is written only while something uses it. */
  | { readonly kind: "namespace"; readonly prefix: string; readonly uri: string; readonly always: boolean }
  /** The node that a URI in an attribute value led to when the file was imported. */
  | { readonly kind: "file"; readonly uri: string; readonly node: string };

export type Note = ContentNote | LayoutNote;

type Check = (value: unknown) => boolean;

const isText: Check = (value) => typeof value === "string";
const isTexts: Check = (value) => Array.isArray(value) && value.every(isText);
const isRecordOf =
  (check: Check): Check =>
  (value) =>
    typeof value === "object" && value !== null && Object.values(value).every(check);

const FIELDS = new Map<unknown, Record<string, Check>>(
  Object.entries<Record<string, Check>>({
    markup: { text: isText, place: isText, repeat: Number.isInteger },
    attribute: { name: isText, text: isText },
    prefix: { prefix: isText, uri: isText },
    spelling: { feature: isText, text: isText },
    element: { name: isText, namespace: isText },
    detail: { feature: isText, key: isText, attributes: isTexts, text: isText },
    location: { namespace: isText, uri: isText },
    layout: { rules: isRecordOf(isRecordOf(isText)) },
    exception: { rule: isText, value: isText, subjects: isTexts },
    namespace: { prefix: isText, uri: isText, always: (value) => typeof value === "boolean" },
    file: { uri: isText, node: isText },
  } satisfies Record<Note["kind"], Record<string, Check>>),
);
const LAYOUT_KINDS: readonly string[] = ["layout", "exception", "namespace", "file"] satisfies LayoutNote["kind"][];
const NO_NOTES: readonly Note[] = [];

/**
 * Returns the value as a note, or undefined if it is not a valid one. The check is needed because any client can write
 * to `$unwritten`.
 */
export function asNote(value: unknown): Note | undefined {
  const given = value as Record<string, unknown> | null;
  const fields = FIELDS.get(given?.kind);
  return fields && Object.entries(fields).every(([name, check]) => check(given?.[name])) ? (value as Note) : undefined;
}

export function noteEntry(note: Note): Entry {
  const { kind, ...fields } = note;
  return new Entry(XMI_ID, JSON.stringify({ kind, ...fields }));
}

/** Whether a value of `$unwritten` holds a note. */
function isNoteEntry(value: Value): boolean {
  return value instanceof Entry && value.feature === XMI_ID;
}

export function isContentNote(note: Note): note is ContentNote {
  return !LAYOUT_KINDS.includes(note.kind);
}

/**
 * Returns the note in an entry of `$unwritten`, or undefined if there is none. The entry may be in its stored form or
 * the SDK's.
 */
export function noteIn(entry: unknown): Note | undefined {
  const { feature, value } = (entry ?? {}) as { feature?: unknown; value?: unknown };
  if (feature !== XMI_ID && feature !== XMI_ID.name) return undefined;
  try {
    return asNote(JSON.parse(value as string));
  } catch {
    return undefined;
  }
}

/** Returns an object's notes in order. A note that both sides of a merge added is returned once. */
export function notesOf(state: State): readonly Note[] {
  const list = listOf(state, UNWRITTEN);
  if (list.length === 0) return NO_NOTES;
  const entries = list.toArray().filter(isNoteEntry) as Entry[];
  return [...new Map(entries.map((entry) => [entry.value, entry])).values()].flatMap((entry) => noteIn(entry) ?? []);
}

/**
 * Whether a resource has a recorded layout. One that a program created, or that the first release imported, has no
 * layout and no other notes from a file.
 */
export function hasLayout(resource: State | undefined): boolean {
  return resource !== undefined && notesOf(resource).some(({ kind }) => kind === "layout");
}

/** Returns the value of `$unwritten` with its notes replaced by these entries. */
export function withNoteEntries(state: State, notes: readonly Value[]): Slot {
  const entries = listOf(state, UNWRITTEN).toArray();
  const list = [...notes, ...entries.filter((entry) => !isNoteEntry(entry))];
  return list.length === 0 ? undefined : Sequence.of(list);
}

export function noteEntriesOf(state: State): Value[] {
  return listOf(state, UNWRITTEN).toArray().filter(isNoteEntry);
}

/** Whether a delta changes nothing but the layout of a file, which never conflicts. */
export function isLayoutDelta({ feature, edits = [] }: Delta): boolean {
  return feature === UNWRITTEN && edits.every(({ values }) => values.every(isLayoutEntry));
}

/** Returns the state without the notes about its file's layout. */
export function withoutLayout<T extends State>(state: T): T {
  if (state.class !== RESOURCE_CLASS) return state;
  const entries = listOf(state, UNWRITTEN).toArray();
  const slot = normalSlot(UNWRITTEN, Sequence.of(entries.filter((entry) => !isLayoutEntry(entry))));
  return { ...state, values: state.values.with(state.class.slotOf(UNWRITTEN), slot) };
}

function isLayoutEntry(entry: Value): boolean {
  const note = noteIn(entry);
  return note !== undefined && !isContentNote(note);
}

/** Describes a note for a message. */
export function describeNote(note: Note): string {
  switch (note.kind) {
    case "markup":
      return note.text.replace(/\s*\n\s*/g, " ");
    case "attribute":
      return `${note.name}=${JSON.stringify(note.text)}`;
    case "prefix":
      return `xmlns:${note.prefix}=${JSON.stringify(note.uri)}`;
    case "spelling":
      return `${note.feature} spelled ${JSON.stringify(note.text)}`;
    case "element":
      return `written as <${note.name}>`;
    case "detail":
      return `markup on ${note.feature} ${JSON.stringify(note.key)}`;
    case "location":
      return `schema location ${note.uri}`;
    default:
      return "file layout";
  }
}
