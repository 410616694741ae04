/** The types of what a merge reads and what it reports. */
import type { Change } from "../changes/change.js";
import type { Revision } from "../core/revision.js";
import type { Feature } from "../core/types.js";

export type Side = "source" | "target";

/** A state of the repository. */
export interface Objects {
  /** Returns those of the objects that exist in this state. */
  get(ids: readonly string[]): Promise<Map<string, Revision>>;
}

export interface Target extends Objects {
  /** Returns the objects with a one-way reference to one of these. It may return more. */
  referrers(ids: readonly string[]): Promise<string[]>;
  /** Returns the nodes in a folder, or those with one name. It may return more. */
  nodesIn(folder: string, name?: string): Promise<string[]>;
  /** Returns the objects with a change since the base that `matters`. It may return more. */
  changed(matters: (change: Change) => boolean): Promise<string[]>;
}

export interface Sides {
  readonly source: Objects;
  readonly target: Target;
  readonly sourceBase: Objects;
  readonly targetBase: Objects;
}

/** One object in each of the four states. Undefined means that it does not exist there. */
export type Versions = { readonly [Key in keyof Sides]: Revision | undefined };

export interface Conflict {
  readonly id: string;
  /** The conflicting feature, or undefined if the conflict is about the whole object. */
  readonly feature: Feature | undefined;
  /** See ConflictKind in the proto files. */
  readonly kind: "VALUE" | "OBJECT" | "DELETED" | "DANGLING" | "ENDS" | "CYCLE" | "PATH" | "BOUND" | "KEY";
  /** The id of the other object that the conflict is about. */
  readonly other?: string;
  /** Whether the conflict was settled, but for the opposite side from a conflict that it depends on. */
  readonly contradicted?: boolean;
}

/** A side's changes to each of some objects since the base, oldest first. */
export type ChangesById = ReadonlyMap<string, readonly { readonly change: Change }[]>;

export interface MergeOptions {
  readonly perObject?: boolean;
  /** Tells whether a text that both sides changed is to be merged by lines, if it can be. By default none is. */
  readonly mergesLines?: (id: string, feature: Feature) => boolean;
  /** The side whose list edits count as the earlier ones (MERGE-5). The default is the source. */
  readonly earlier?: Side;
  /** The objects for which one edit may have reached both sides, so that equal additions to a list count once. */
  readonly carriedOver?: ReadonlySet<string>;
  /**
   * Reads each side's changes. It is called only for objects with URIs in a list that both sides have changed (LINK-3).
   */
  readonly histories?: { readonly [Key in Side]?: (ids: string[]) => Promise<ChangesById> };
  /** Chooses the side that wins a conflict. If it returns undefined, the conflict is reported. */
  readonly settle?: (conflict: Conflict) => Side | undefined;
}
