import type { FileWarning, UnresolvedReference } from "@orrery/xmi";
import type { Moment } from "../history/points.js";
import type { CallOptions } from "../views/nodes.js";

export interface ImportOptions extends CallOptions {
  /** Files, or directories, whose files keep their relative paths. */
  readonly files: readonly string[];
  /** `.ecore` files, or directories of them, to register first. */
  readonly metamodels?: readonly string[];
  /** The folder to import into. Default: the root. */
  readonly to?: string;
  /** Its path, or its name where that is unique. Default: the area's, else MAIN. */
  readonly branch?: string;
  /**
   * The point that the files were edited from: the `position` of their export, or the `base` of their last import. Only
   * the edits are committed, and they merge with what was committed since.
   */
  readonly base?: Moment;
  /** Makes existing resources equal to the files, whatever was committed to them. Not with `base`. */
  readonly replace?: boolean;
  /** Stores every file as text or binary content, models too. */
  readonly verbatim?: boolean;
  /** The id of the lock area whose locks the commit holds. */
  readonly area?: string;
  readonly comment?: string;
  /** Is told of each step as it begins. */
  readonly onProgress?: (step: string) => void;
  /** @internal The session is about to be closed, and need not hear of the commit. */
  readonly closing?: boolean;
}

export interface ImportResult {
  /** Of the commit, or of the head if nothing was committed. */
  readonly position: number;
  /** Stands for the files as they are now: the `base` for their next import. */
  readonly base: number;
  /** False: the repository had all that the files say. */
  readonly committed: boolean;
  /** How many objects and nodes the commit created, changed and deleted. */
  readonly created: number;
  readonly changed: number;
  readonly deleted: number;
  /** The paths of the models. */
  readonly resources: string[];
  /** How many objects they hold. */
  readonly objects: number;
  /** The paths of the text and binary files. */
  readonly plainFiles: string[];
  /** The references that are kept as URIs, except those to the elements of a package. */
  readonly unresolved: UnresolvedReference[];
  readonly warnings: FileWarning[];
}
