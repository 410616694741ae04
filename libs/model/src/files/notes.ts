/**
 * Notes hold what a file has beside its model: comments, extensions and the like, and its layout. Each is a JSON text
 * in the list `$unwritten` of the object or resource that it belongs to, under the key `$xmiId`. So a note moves,
 * merges and is hidden with its owner, and a client of the first release, which fails on a feature that it does not
 * know, passes over it.
 */
import { RESOURCE_CLASS, UNWRITTEN, XMI_ID } from "../core/built-in.js";
import type { Delta } from "../changes/change.js";
import { listOf, normalSlot, type State } from "../core/revision.js";
import { Sequence } from "../core/sequence.js";
import { Entry, type Slot, type Value } from "../core/value.js";

export type MarkupPlace = "inside" | "before" | "prolog" | "epilog";

/** Content of a file that is no part of the model. */
export type ContentNote =
  /** A comment, a processing instruction, an extension or other XML. `repeat` counts the equal ones before it. */
  | { readonly kind: "markup"; readonly text: string; readonly place: MarkupPlace; readonly repeat: number }
  /** An attribute that is no stored feature. */
  | { readonly kind: "attribute"; readonly name: string; readonly text: string }
  /** A prefix that the object's markup, attributes or values use. */
  | { readonly kind: "prefix"; readonly prefix: string; readonly uri: string }
  /** A value as it was written, such as `007`. It counts while the feature has that value. */
  | { readonly kind: "spelling"; readonly feature: string; readonly text: string }
  /** The name of the object's element, where its class and its place do not give it. */
  | { readonly kind: "element"; readonly name: string; readonly namespace: string }
  /** What the element of one link or value has beside it. `attributes` has names and values in turn. */
  | {
      readonly kind: "detail";
      readonly feature: string;
      readonly key: string;
      readonly attributes: readonly string[];
      readonly text: string;
    }
  /** One pair of `xsi:schemaLocation`. */
  | { readonly kind: "location"; readonly namespace: string; readonly uri: string };

/** How a file is written. Only resources have these. */
export type LayoutNote =
  /** By aspect, and then by what the choice is for. The empty key stands for everything else. */
  | { readonly kind: "layout"; readonly rules: Readonly<Record<string, Readonly<Record<string, string>>>> }
  /** The elements that depart from one rule in the same way. */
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

/** Any client can write to `$unwritten`, so a note is checked before it is used. Undefined: the value is none. */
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

/** The note in an entry of `$unwritten`, as it is stored or as the SDK shows it. Undefined: it holds none. */
export function noteIn(entry: unknown): Note | undefined {
  const { feature, value } = (entry ?? {}) as { feature?: unknown; value?: unknown };
  if (feature !== XMI_ID && feature !== XMI_ID.name) return undefined;
  try {
    return asNote(JSON.parse(value as string));
  } catch {
    return undefined;
  }
}

/** In their order. One that both sides of a merge added counts once. */
export function notesOf(state: State): readonly Note[] {
  const list = listOf(state, UNWRITTEN);
  if (list.length === 0) return NO_NOTES;
  const entries = list.toArray().filter(isNoteEntry) as Entry[];
  return [...new Map(entries.map((entry) => [entry.value, entry])).values()].flatMap((entry) => noteIn(entry) ?? []);
}

/** A resource that a program made, or that the first release imported, has none, and none of its file's notes either. */
export function hasLayout(resource: State | undefined): boolean {
  return resource !== undefined && notesOf(resource).some(({ kind }) => kind === "layout");
}

/** The value of `$unwritten` with these entries in the place of its notes. */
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

/** The state without the layout of its file. */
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

/** A note as a message shows it. */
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
