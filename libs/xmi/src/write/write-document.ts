import { notesOf, type Metamodel, type Note, type State } from "@orrery/model";
import type { Document } from "../document/document.js";
import { writeJson } from "../json/write-json.js";
import { Layout } from "../layout/layout.js";
import { Targets } from "../document/targets.js";
import { writeXmi } from "./write-xmi.js";

export type FileFormat = "xmi" | "json";

export interface WriteOptions {
  /** Default: XMI. */
  readonly format?: FileFormat;
  /** The notes of the resource. Without them the file has the canonical form, which leaves out all notes. */
  readonly notes?: readonly Note[];
  /** The present path of a node that a note names. */
  readonly pathOfNode?: (id: string) => string | undefined;
}

/**
 * The text depends on the model and the notes alone, never on object ids. `documentOf` gives the document that holds an
 * object which this one refers to.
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

/** The bytes of a file whose text `writeDocument` gave with these options. */
export async function encodeDocument(text: string, { format = "xmi", notes }: WriteOptions): Promise<Uint8Array> {
  const layout = new Layout(format === "xmi" ? notes : undefined);
  const encoding = layout.setting("encoding") ?? "UTF-8";
  const byteOrderMark = layout.isSet("byteOrderMark");
  if (!byteOrderMark && /^UTF-8$/i.test(encoding)) return Buffer.from(text);
  // Loaded here, so that the usual export does not wait for the code pages.
  return (await import("../source/encoding.js")).encode(text, encoding, byteOrderMark);
}

/** The nodes whose paths `writeDocument` asks for. */
export function nodesNamedBy(resource: State): string[] {
  return notesOf(resource).flatMap((note) => (note.kind === "file" ? note.node : []));
}
