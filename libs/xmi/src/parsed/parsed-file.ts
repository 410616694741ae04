import type { Note, Revision, Slot } from "@orrery/model";
import type { FileText } from "../errors/file-text.js";
import type { FilePlace } from "../errors/invalid-file.js";
import type { Votes } from "../layout/votes.js";
import type { WrittenReference } from "../document/written-reference.js";

export interface NewObject extends Revision {
  readonly values: Slot[];
  /** Its place in the file, for `FileText.startOf`. */
  readonly mark: number;
}

/** Something in a file that is not stored as it stands. */
export interface FileWarning extends FilePlace {
  readonly message: string;
}

/** The objects of one file. References stay as they are written, for `linkFiles`. */
export interface ParsedFile {
  /** Its path in the repository. */
  readonly path: string;
  /** The id that its roots name as their resource. */
  readonly resource: string;
  readonly source: FileText;
  readonly roots: string[];
  /** Each before its contents. */
  readonly objects: NewObject[];
  readonly references: WrittenReference[];
  readonly warnings: FileWarning[];
  /** Those of the file itself. `linkFiles` adds its layout. */
  readonly notes: Note[];
  /** The URIs of files that its attribute values and schema locations have. */
  readonly uris: readonly string[];
  /** What has been learned of its layout so far. Undefined: it is JSON, which has none. */
  readonly layout: Votes | undefined;
}
