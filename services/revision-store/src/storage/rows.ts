/** The rows that an append writes. Each table also has `repo`, which is the same for a whole append. */
import type { Change } from "@orrery/model";

export type ColumnType = "integer" | "bigint" | "boolean" | "text" | "bytea";
export type Cell = number | boolean | string | Uint8Array | null;

export interface Table<Column extends string> {
  readonly name: string;
  readonly columns: readonly (readonly [Column, ColumnType])[];
}

/** The columns that may be null belong to part 0. */
export interface EventRow {
  /** Of a commit. */
  branch: number;
  position: number;
  part: number;
  kind: string;
  time: number | null;
  author: Uint8Array | null;
  request_id: Uint8Array | null;
  digest: Uint8Array | null;
  response: Uint8Array | null;
  /** The whole of an event that changes the outline, but for a commit's changes. */
  outline: Uint8Array | null;
  bytes: Uint8Array;
}

export interface RevisionRow {
  branch: number;
  id: string;
  class: number;
  position: number;
  /** `rehome`: the object did not change, but something above it moved to another resource. */
  kind: Change["kind"] | "rehome";
  home: string;
  /** Whether the object's place (home, name and container) is new. Only such a row has the next three. */
  entered: boolean;
  until: number | null;
  /** Of a node. */
  name: string | null;
  /** Of a resource's root that is also contained in an object. */
  container: string | null;
  change: Uint8Array | null;
  snapshot: Uint8Array | null;
}

export interface RefRow {
  branch: number;
  target: string;
  source: string;
  position: number;
}

/** Ends a stay that an earlier append began. */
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

/** Rows that are made while they are written, the revisions first. */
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

export const RESIDENCY_ENDS = table<ResidencyEnd>("residency_ends", {
  branch: "integer",
  id: "text",
  home: "text",
  until: "bigint",
});

export function columnNames({ columns }: Table<string>): string {
  return columns.map(([name]) => name).join(", ");
}
