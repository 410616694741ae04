import type { Note, Revision, Slot } from "@orrery/model";
import type { FileText } from "../errors/file-text.js";
import type { FilePlace } from "../errors/invalid-file.js";
import type { Votes } from "../layout/votes.js";
import type { WrittenReference } from "../document/written-reference.js";

export interface NewObject extends Revision {
  readonly values: Slot[];
  /** The object's position in the file, for `FileText.startOf`. */
  readonly mark: number;
}

/**
 * A warning about an imported file, with its position. For example, it may report content that is not stored exactly as
 * written.
 */
export interface FileWarning extends FilePlace {
  /** A description of the problem, for people. */
  readonly message: string;
}

/** The objects of one file. Their references stay as written until `linkFiles` resolves them. */
export interface ParsedFile {
  /** The file's path in the repository. */
  readonly path: string;
  /** The id of the resource that holds the file's roots. */
  readonly resource: string;
  readonly source: FileText;
  readonly roots: string[];
  /** All objects, each before its contents. */
  readonly objects: NewObject[];
  readonly references: WrittenReference[];
  readonly warnings: FileWarning[];
  /** The notes of the file itself. `linkFiles` adds those about its layout. */
  readonly notes: Note[];
  /** The URIs of other files that occur in attribute values and schema locations. */
  readonly uris: readonly string[];
  /** What has been learned about the file's layout so far. It is undefined for JSON, which has no layout. */
  readonly layout: Votes | undefined;
}
