/**
 * Finds conflicts in XML that is kept as text. Such XML is a list of pieces, so two edits of one piece would merge into
 * two pieces. For an attribute or an element that is a conflict, but two versions of a comment can both be kept.
 */
import { UNWRITTEN } from "../core/built-in.js";
import { asList } from "../changes/diff.js";
import { describeNote, isContentNote, noteIn } from "../files/notes.js";
import type { Class, Feature } from "../core/types.js";
import { Entry, type Slot, type Value } from "../core/value.js";
import { contentKindOf } from "../files/xml-content.js";

/** The three versions of one piece, as text for a message. */
export interface ContestedMarkup {
  readonly base: string;
  readonly first: string;
  readonly second: string;
}

export function contestedMarkup(
  type: Class,
  feature: Feature,
  slots: readonly [base: Slot, first: Slot, second: Slot],
): ContestedMarkup | undefined {
  if (feature.kind !== "entry" || !feature.many) return undefined;
  const [base, first, second] = slots.map((slot) => piecesOf(type, feature, slot)) as [Pieces, Pieces, Pieces];
  for (const name of new Set([...base.keys(), ...first.keys()])) {
    const texts = [base, first, second].map((pieces) => pieces.get(name) ?? "none") as [string, string, string];
    if (new Set(texts).size === 3) return { base: texts[0], first: texts[1], second: texts[2] };
  }
  return undefined;
}

/** The concatenated texts of all pieces with the same name, by that name. */
type Pieces = ReadonlyMap<string, string>;

function piecesOf(type: Class, feature: Feature, slot: Slot): Pieces {
  const pieces = new Map<string, string>();
  for (const entry of asList(slot)) {
    const [name, text] = (feature === UNWRITTEN ? noteOf(type, entry) : contentOf(entry)) ?? [];
    if (name !== undefined) pieces.set(name, (pieces.get(name) ?? "") + text);
  }
  return pieces;
}

function noteOf(type: Class, entry: Value): [name: string, text: string] | undefined {
  const note = noteIn(entry);
  if (!note || !isContentNote(note)) return undefined;
  // A transient reference cannot conflict, because each export regenerates it from the model.
  if (note.kind === "attribute" && type.feature(note.name)?.kind !== "reference")
    return [note.name, describeNote(note)];
  if (note.kind === "location") return [`location ${note.namespace}`, note.uri];
  if (note.kind === "detail") return [`${note.feature} ${note.key}`, [...note.attributes, note.text].join(" ")];
  return note.kind === "markup" && !/^<(!--|\?)/.test(note.text) ? [elementName(note.text), note.text] : undefined;
}

function contentOf(entry: Value): [name: string, text: string] | undefined {
  if (!(entry instanceof Entry) || typeof entry.value !== "string") return undefined;
  const kind = contentKindOf(entry.feature);
  const text = entry.value;
  if (kind === "attribute") return [text.replace(/=.*/s, ""), text];
  if (kind === "element") return [elementName(text), text];
  return (kind === "text" || kind === "cDATA") && text.trim() !== "" ? [TEXT, text] : undefined;
}

const TEXT = "#text";

function elementName(xml: string): string {
  return /^<[^\s/>]+/.exec(xml)?.[0] ?? TEXT;
}
