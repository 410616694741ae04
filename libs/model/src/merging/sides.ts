/** What a merge reads, and what it reports. */
import type { Change } from "../changes/change.js";
import type { Revision } from "../core/revision.js";
import type { Feature } from "../core/types.js";

export type Side = "source" | "target";

/** A state of the repository. */
export interface Objects {
  /** The living ones among these. */
  get(ids: readonly string[]): Promise<Map<string, Revision>>;
}

export interface Target extends Objects {
  /** At least the objects with a one-way reference to one of these. */
  referrers(ids: readonly string[]): Promise<string[]>;
  /** At least the nodes in a folder, or those of one name. */
  nodesIn(folder: string, name?: string): Promise<string[]>;
  /** At least the objects with a change since the base that `matters`. */
  changed(matters: (change: Change) => boolean): Promise<string[]>;
}

export interface Sides {
  readonly source: Objects;
  readonly target: Target;
  readonly sourceBase: Objects;
  readonly targetBase: Objects;
}

/** One object on each side. Undefined: it does not exist there. */
export type Versions = { readonly [Key in keyof Sides]: Revision | undefined };

export interface Conflict {
  readonly id: string;
  /** Undefined: the whole object. */
  readonly feature: Feature | undefined;
  /** See ConflictKind in the proto files. */
  readonly kind: "VALUE" | "OBJECT" | "DELETED" | "DANGLING" | "ENDS" | "CYCLE" | "PATH" | "BOUND" | "KEY";
  /** The other object that it is about. */
  readonly other?: string;
  /** It was settled, but for the other side than a conflict that it hangs together with. */
  readonly contradicted?: boolean;
}

/** A side's changes of each of some objects since the base, oldest first. */
export type ChangesById = ReadonlyMap<string, readonly { readonly change: Change }[]>;

export interface MergeOptions {
  readonly perObject?: boolean;
  /** The side whose edits of a list count as the earlier ones (MERGE-5). Default: the source. */
  readonly earlier?: Side;
  /** The objects for which one edit may have reached both sides, so that equal additions to a list count once. */
  readonly carriedOver?: ReadonlySet<string>;
  /** It is asked only about objects with URIs in a list that both sides have changed (LINK-3). */
  readonly histories?: { readonly [Key in Side]?: (ids: string[]) => Promise<ChangesById> };
  /** Undefined: the conflict is reported. */
  readonly settle?: (conflict: Conflict) => Side | undefined;
}
