/** The rows that an append is given. `tables.ts` turns them into their stored form. */
import type { Change } from "@orrery/model";
import type { pb } from "@orrery/protocol";

/** One part of an event. The nullable columns are set only in part 0. */
export interface EventRow {
  /** The branch of a commit, and 0 for other events. */
  branch: number;
  position: number;
  part: number;
  kind: Exclude<NonNullable<pb.Event["body"]>["$case"], "slice">;
  time: number | null;
  author: Uint8Array | null;
  request_id: Uint8Array | null;
  digest: Uint8Array | null;
  response: Uint8Array | null;
  /** For an event that changes the repository metadata, the whole event except for a commit's changes. */
  outline: Uint8Array | null;
  bytes: Uint8Array;
}

/** One change of one object. */
export interface RevisionRow {
  branch: number;
  id: string;
  class: number;
  position: number;
  /**
   * The position of the snapshot that this row builds on, which may be on an ancestor branch. A row that has a snapshot
   * or is a deletion has its own position here. An object's rows with the same base are a chain.
   */
  base: number;
  /** For a relocation, the position of the object's last change. */
  changed: number | null;
  /**
   * The kind `rehome` is a relocation: the object did not change, but one of its containers moved to another resource.
   */
  kind: Change["kind"] | "rehome";
  /** The owning node, which is an object's resource or a node's folder. */
  home: string;
  /**
   * Whether this row begins a residency, because the object's owning node, name or container is new. Only such a row
   * uses the next three columns.
   */
  entered: boolean;
  /** The position at which the residency ended on this branch, or null while it lasts. */
  until: number | null;
  /** The name of the object, if it is a node. */
  name: string | null;
  /** The container of the object, if it is a resource's root that is also contained in another object. */
  container: string | null;
  /** The container of the object, if the row has a snapshot. It tells a reader what to fetch along with the object. */
  parent: string | null;
  change: Uint8Array | null;
  /** The whole object after the change, or null if only the change is stored. */
  snapshot: Uint8Array | null;
}

/**
 * A hint that `source` has had a reference to `target`. Hints are never removed, so readers check the source's values.
 */
export interface RefRow {
  branch: number;
  target: string;
  source: string;
  position: number;
}

/** Ends a residency whose first row was stored by an earlier append. */
export interface ResidencyEnd {
  branch: number;
  id: string;
  home: string;
  until: number;
}

export interface ProjectedRows {
  readonly revisions: RevisionRow[];
  readonly refs: RefRow[];
  readonly residencyEnds: ResidencyEnd[];
}

/** Rows that are generated while they are being written, so that a large commit need not hold them all in memory. */
export interface StreamedRows {
  readonly revisions: Iterable<RevisionRow>;
  readonly refs: Iterable<RefRow>;
}
