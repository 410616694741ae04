import type { CallOptions, Moment } from "@orrery/client";
import type { FileWarning, UnresolvedReference } from "@orrery/xmi";

/** The options of `importFiles`. */
export interface ImportOptions extends CallOptions {
  /** The files and directories to import. The files in a directory keep their relative paths. */
  readonly files: readonly string[];
  /**
   * Where the packages of the models are. Every package of an `.ecore` file, or of a directory of them, is registered.
   * Of plug-in jars and Eclipse installations, only the packages that the files need are. Packages that the imported
   * files define themselves need not be given.
   */
  readonly metamodels?: readonly string[];
  /** JSON files with dialects to add to the repository's first. See `addDialects`. */
  readonly dialects?: readonly string[];
  /** The folder to import into. The default is the root folder. */
  readonly to?: string;
  /** The branch, by its path or its unique name. The default is the lock area's branch, or else `MAIN`. */
  readonly branch?: string;
  /**
   * The point that the files were edited from: the `basePoint` of their export or of their last import. Only the edits
   * are committed, and they merge with what was committed since. At least one of the files must have existed there.
   */
  readonly base?: Moment;
  /** Makes existing resources equal to the files, whatever was committed to them. It cannot be combined with `base`. */
  readonly replace?: boolean;
  /** Stores every file as text or binary content, models too. */
  readonly verbatim?: boolean;
  /** Stores the files that match these patterns as text or binary content. They are written as in `.gitignore`. */
  readonly plain?: readonly string[];
  /** The id of the lock area whose locks the commit holds. */
  readonly area?: string;
  /** The commit's comment. */
  readonly comment?: string;
  /** Is called with a description of each step as it begins. */
  readonly onProgress?: (step: string) => void;
  /** The import fails with `LIMIT_EXCEEDED` as soon as it has read more objects than this. By default there is no limit. */
  readonly maxObjects?: number;
  /**
   * Whether to wait until the session has received the commit's event, so that its views show the import. The default is
   * true. A program that closes the session next can pass false, which spares it the download of a large commit.
   */
  readonly awaitEvent?: boolean;
  /** @internal The commit's request id. By default it is a new one. */
  readonly requestId?: string;
  /** @internal Is called with the namespace URIs of the packages that the import has registered. */
  readonly onRegistered?: (nsUris: readonly string[]) => void;
}

/** What `importFiles` has stored. */
export interface ImportResult {
  /** The position of the commit, or of the head if nothing was committed. */
  readonly position: number;
  /** The position that stands for the files as they are now. Pass it as the `base` of their next import. */
  readonly base: number;
  /** The same as `base` with its branch, as `BRANCH@POSITION`. It means the same whichever branch you import into. */
  readonly basePoint: string;
  /** Whether a commit was stored. It is false if the repository had all that the files say. */
  readonly committed: boolean;
  /** How many objects and nodes the commit created. */
  readonly created: number;
  /** How many objects and nodes the commit changed. */
  readonly changed: number;
  /** How many objects and nodes the commit deleted. */
  readonly deleted: number;
  /** The paths of the models. */
  readonly resources: string[];
  /** How many objects the models hold. */
  readonly objects: number;
  /** The paths of the text and binary files. */
  readonly plainFiles: string[];
  /** The hidden files and directories that were passed over, by their paths on disk. */
  readonly hidden: string[];
  /** The files and directories that an `.orreryignore` file excludes, by their paths on disk. */
  readonly ignored: string[];
  /** The references that are kept as URIs, except those to the elements of a package. */
  readonly unresolved: UnresolvedReference[];
  /** What the files have that is not stored as it stands. */
  readonly warnings: FileWarning[];
}
