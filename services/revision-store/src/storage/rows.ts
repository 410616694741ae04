/**
 * The rows that an append writes. The property names are the column names. Each table also has the column `repo`, which
 * is the same for a whole append.
 */
import type { Change } from "@orrery/model";

export type ColumnType = "integer" | "bigint" | "boolean" | "text" | "bytea";
export type Cell = number | boolean | string | Uint8Array | null;

export interface Table<Column extends string> {
  readonly name: string;
  readonly columns: readonly (readonly [Column, ColumnType])[];
}

/** One part of an event. The nullable columns are set only in part 0. */
export interface EventRow {
  /** The branch of a commit, and 0 for other events. */
  branch: number;
  position: number;
  part: number;
  kind: string;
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

function table<Row>(name: string, columns: Record<keyof Row & string, ColumnType>): Table<keyof Row & string> {
  return { name, columns: Object.entries(columns) as [keyof Row & string, ColumnType][] };
}

export const EVENTS = table<EventRow>("events", {
  branch: "integer",
  position: "bigint",
  part: "integer",
  kind: "text",
  time: "bigint",
  author: "bytea",
  request_id: "bytea",
  digest: "bytea",
  response: "bytea",
  outline: "bytea",
  bytes: "bytea",
});

export const REVISIONS = table<RevisionRow>("revisions", {
  branch: "integer",
  id: "text",
  class: "integer",
  position: "bigint",
  kind: "text",
  home: "text",
  entered: "boolean",
  until: "bigint",
  name: "text",
  container: "text",
  change: "bytea",
  snapshot: "bytea",
});

export const REFS = table<RefRow>("refs", { branch: "integer", target: "text", source: "text", position: "bigint" });

/** This is no stored table. It describes the parameters of the statement that sets `until` in `revisions`. */
export const RESIDENCY_ENDS = table<ResidencyEnd>("residency_ends", {
  branch: "integer",
  id: "text",
  home: "text",
  until: "bigint",
});

/** The tables that can be rebuilt from the log. Each has the columns `repo` and `position`. */
export const PROJECTIONS: readonly Table<string>[] = [REFS, REVISIONS];

export function columnNames({ columns }: Table<string>): string {
  return columns.map(([name]) => name).join(", ");
}
