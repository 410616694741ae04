/** The form of `.orrery-work/state.json`. Every later release must be able to read it. */
import type { pb } from "@orrery/protocol";

export const STATE_FORMAT = 1;

/** The name of a file in `.orrery-work/blobs`, which is the digest of its content. */
export type BlobName = string;

/** Which side of a conflict to keep: the one in the files, or the one from the repository. */
export type ConflictSide = "mine" | "theirs";

/** How to resolve a conflict: for one side, or with the conflict's `mergedText`. */
export type ConflictChoice = ConflictSide | "merged";

/** A point, with the time of the event at its position. A restored server can have other events at the same positions. */
export interface Checkpoint {
  readonly point: pb.Point;
  readonly time: number;
}

/** Where the files and the repository disagree. */
export interface FileConflict {
  /** The file's path within the working copy. */
  readonly path: string;
  /** The id of the object, or of the file itself. */
  readonly object: string;
  /** What a person would call the object, such as `Book "Dune"`. */
  readonly label: string;
  /** The feature's name, or null if the conflict is about the whole object or file. */
  readonly feature: string | null;
  /** The value before either side changed it, as a person would say it. */
  readonly base: string;
  /** The value in your files. The files keep this one until you resolve the conflict. */
  readonly mine: string;
  /** The value in the repository. */
  readonly theirs: string;
  /** The text that has both sides' edits. It is present if the value is a text in which they changed different lines. */
  readonly mergedText?: string | undefined;
  /** Describes the conflict in one line. */
  readonly message: string;
}

/** A merge with conflicts that are still open. Its trees are kept, so that it can be made again with other choices. */
export interface OpenMerge {
  readonly base: BlobName;
  readonly mine: BlobName;
  readonly theirs: BlobName;
  readonly guessed: readonly string[];
  readonly open: readonly FileConflict[];
  /** The conflicts that have been resolved, by their keys. */
  readonly choices: Readonly<Record<string, ConflictChoice>>;
}

/** One occasion on which Orrery rewrote files. An editor that has not reloaded them still has the tree `before`. */
export interface Rewrite {
  readonly before: BlobName;
  readonly after: BlobName;
  /** The files that nobody has saved since. */
  readonly paths: readonly string[];
  /** Those of them that were saved or removed before their new content could be put in place, and so are certainly stale. */
  readonly missed: readonly string[];
}

/** A file that is about to be replaced, created or removed. */
export interface PendingWrite {
  readonly path: string;
  /** The digest that the file must still have, or null if there must be no file. */
  readonly expected: string | null;
  /** The name of the new content in `.orrery-work/staged`, or null to remove the file. */
  readonly staged: string | null;
}

/** A commit that may have been sent. Sending the same request again stores it at most once. */
export interface PendingCommit {
  readonly request: BlobName;
  /** The tree that becomes the base. */
  readonly tree: BlobName;
  /** The repository recognises a request only if the same user sends it. */
  readonly user: string;
}

/** Where a working copy's files come from. It holds no secret. */
export interface Origin {
  readonly url: string;
  readonly user: string;
  /** The folder in the repository. */
  readonly path: string;
  readonly branch: { readonly id: number; readonly path: string };
  /** The lock area whose locks the commits hold. */
  readonly area: string | null;
}

/** Paths are relative to the working copy's folder, with slashes. */
export interface WorkState extends Origin {
  readonly format: typeof STATE_FORMAT;
  readonly incarnation: string;
  /** Where to look for packages, and which files to store as they are. See `ImportOptions`. */
  readonly metamodels: readonly string[];
  readonly plain: readonly string[];
  /** The packages in the order in which they came. A step that `evolves` replaces the versions before it. */
  readonly metamodel: readonly { readonly packages: BlobName; readonly evolves: boolean }[];
  /** The point of the last pull, and then that of each commit since. The last one is the base. */
  readonly checkpoints: readonly Checkpoint[];
  /** The positions of the commits that were made from here since the last pull. */
  readonly ownCommits: readonly number[];
  /** The repository's files at the base. */
  readonly base: BlobName;
  /** The files as they were last read or written, with the edits that are not committed. */
  readonly known: BlobName;
  /** For each file of `known`, the digest of the bytes that it had on disk. */
  readonly digests: readonly (readonly [path: string, digest: string])[];
  /** The files that differ from `known` in their formatting alone. */
  readonly reformatted: readonly string[];
  /** The objects of the base that the files' objects were paired with by a guess. */
  readonly guessed: readonly string[];
  readonly merges: readonly OpenMerge[];
  /** Oldest first. */
  readonly rewrites: readonly Rewrite[];
  readonly pendingWrites: readonly PendingWrite[];
  readonly pendingCommit: PendingCommit | null;
  /** From a recovery until the next commit: the files with the commits that the repository has lost. */
  readonly lost?: BlobName | undefined;
  /** About how many bytes of blobs have been written since the unused ones were last removed. */
  readonly writtenBytes: number;
}

export function baseOf({ checkpoints }: WorkState): Checkpoint {
  return checkpoints.at(-1) as Checkpoint;
}

export function lastPullOf({ checkpoints }: WorkState): Checkpoint {
  return checkpoints[0] as Checkpoint;
}
