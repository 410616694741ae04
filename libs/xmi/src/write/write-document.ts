import { notesOf, type Metamodel, type Note, type State } from "@orrery/model";
import type { Document } from "../document/document.js";
import { writeJson } from "../json/write-json.js";
import { Layout } from "../layout/layout.js";
import { Targets } from "../document/targets.js";
import { writeXmi } from "./write-xmi.js";

/** The format of a model file: `"xmi"` for XMI and other XML, or `"json"` for Orrery's JSON form. */
export type FileFormat = "xmi" | "json";

export interface WriteOptions {
  /** The default is XMI. */
  readonly format?: FileFormat;
  /** The notes of the resource. Without them the file has the canonical form, which leaves out all notes. */
  readonly notes?: readonly Note[];
  /** Returns the current path of a node that a note names. */
  readonly pathOfNode?: (id: string) => string | undefined;
}

/**
 * Returns the text of a document. The text depends only on the model and the notes, never on object ids. `documentOf`
 * returns the document that holds an object to which this document refers.
 */
export function writeDocument(
  document: Document,
  documentOf: (id: string) => Document,
  metamodel: Metamodel,
  { format = "xmi", notes, pathOfNode = () => undefined }: WriteOptions = {},
): string {
  const targets = new Targets(document, documentOf);
  if (format === "json") return writeJson(document, targets, metamodel, notes);
  return writeXmi({ document, targets, metamodel, layout: new Layout(notes), pathOfNode });
}

/** Encodes the text that `writeDocument` returned for the same options. */
export async function encodeDocument(text: string, { format = "xmi", notes }: WriteOptions): Promise<Uint8Array> {
  const layout = new Layout(format === "xmi" ? notes : undefined);
  const encoding = layout.setting("encoding") ?? "UTF-8";
  const byteOrderMark = layout.isSet("byteOrderMark");
  if (!byteOrderMark && /^UTF-8$/i.test(encoding)) return Buffer.from(text);
  // This module is loaded on demand, so that the usual export does not load the code pages.
  return (await import("../source/encoding.js")).encode(text, encoding, byteOrderMark);
}

/** Returns the ids of the nodes whose paths `writeDocument` will ask for. */
export function nodesNamedBy(resource: State): string[] {
  return notesOf(resource).flatMap((note) => (note.kind === "file" ? note.node : []));
}
