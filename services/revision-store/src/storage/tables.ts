/**
 * The tables that an append writes, and how its rows become theirs. The property names are the column names. Each table
 * also has the column `repo`, which is the same for a whole append.
 */
import { NOTHING, packPart, packReceipt } from "./packed-events.js";
import { pack } from "./packed-objects.js";
import type { EventRow, RefRow, ResidencyEnd, RevisionRow } from "./rows.js";

/**
 * A column of the type `"char"` has one byte, and keeps the first letter of a word. PostgreSQL reads a literal in the
 * same way, so `kind = 'commit'` finds the rows that have `c`.
 */
export type ColumnType = "integer" | "bigint" | "boolean" | '"char"' | "text" | "bytea";
export type Cell = number | boolean | string | Uint8Array | null;
export type Cells = Readonly<Record<string, Cell>>;

export interface Table<Row> {
  readonly name: string;
  readonly columns: readonly (readonly [string, ColumnType])[];
  /** Converts the rows one at a time, so that a large commit need not hold them all in memory. */
  store(rows: Iterable<Row>): Iterable<Cells>;
}

/** Hints are grouped within windows of this many, which bounds the memory and the size of a row. */
const HINTS_PER_WINDOW = 16_384;

/** Each kind of event needs a letter of its own. */
const EVENT_KINDS: Record<EventRow["kind"], string> = {
  branchChanged: "b",
  commit: "c",
  eventPublishingChanged: "e",
  locksChanged: "l",
  packagesRegistered: "p",
  repositoryChanged: "r",
  securityChanged: "s",
  tagChanged: "t",
  unitChanged: "u",
  validationChanged: "v",
};

function table<Row, Column extends string>(
  name: string,
  columns: Record<Column, ColumnType>,
  store: (rows: Iterable<Row>) => Iterable<Record<NoInfer<Column>, Cell>>,
): Table<Row> {
  return { name, columns: Object.entries(columns), store };
}

/** No column is ever null, because a row with a null would have a header that is 8 bytes longer. */
export const EVENTS = table(
  "events",
  {
    position: "bigint",
    time: "bigint",
    branch: "integer",
    size: "integer",
    kind: '"char"',
    author: "bytea",
    request_id: "bytea",
    receipt: "bytea",
    outline: "bytea",
    bytes: "bytea",
  },
  function* (rows: Iterable<EventRow>) {
    for (const row of rows) {
      const { position, branch, digest, response, bytes } = row;
      const time = row.time ?? 0;
      const author = row.author ?? NOTHING;
      const requestId = row.request_id ?? NOTHING;
      yield {
        position,
        time,
        branch,
        size: bytes.length,
        kind: EVENT_KINDS[row.kind],
        author,
        request_id: requestId,
        receipt: digest?.length && response ? packReceipt({ digest, response }, bytes) : NOTHING,
        outline: row.outline ?? NOTHING,
        bytes: packPart({ position, time, author, request_id: requestId, bytes }),
      };
    }
  },
);

/** The parts of an event after its first. */
export const EVENT_PARTS = table(
  "event_parts",
  { position: "bigint", branch: "integer", part: "integer", size: "integer", kind: '"char"', bytes: "bytea" },
  function* (rows: Iterable<EventRow>) {
    for (const { position, branch, part, kind, bytes } of rows) {
      const packed = packPart({ position, time: 0, author: NOTHING, request_id: NOTHING, bytes });
      yield { position, branch, part, size: bytes.length, kind: EVENT_KINDS[kind], bytes: packed };
    }
  },
);

export const REVISIONS = table(
  "revisions",
  {
    branch: "integer",
    id: "text",
    position: "bigint",
    base: "bigint",
    changed: "bigint",
    kind: '"char"',
    class: "integer",
    home: "text",
    entered: "boolean",
    until: "bigint",
    name: "text",
    container: "text",
    parent: "text",
    change: "bytea",
    snapshot: "bytea",
  },
  function* (rows: Iterable<RevisionRow>) {
    for (const row of rows) {
      const { branch, id, position, base, changed, entered, until, name, container, parent, change, snapshot } = row;
      // The other rows have the class and the owning node of an earlier row in their chain.
      const placed = entered || snapshot !== null;
      yield {
        branch,
        id,
        position,
        base,
        changed,
        kind: row.kind.charAt(0),
        class: placed ? row.class : null,
        home: placed ? row.home : null,
        entered: entered || null,
        until,
        name,
        container,
        parent: parent && endingOf(parent, id),
        change: change && pack(change, id),
        snapshot: snapshot && pack(snapshot, id),
      };
    }
  },
);

/**
 * One row has the hints of one commit whose targets have the same stem. Each hint is the last character of its target,
 * followed by its source, and spaces separate the hints. The view `refs` has a row for each hint.
 */
export const REF_GROUPS = table(
  "ref_groups",
  { position: "bigint", branch: "integer", stem: "text", hints: "text" },
  function* (rows: Iterable<RefRow>) {
    const groups = new Map<string, { position: number; branch: number; stem: string; hints: string }>();
    let last = 0;
    let count = 0;
    for (const { position, branch, target, source } of rows) {
      if (position !== last || count === HINTS_PER_WINDOW) {
        yield* groups.values();
        groups.clear();
        last = position;
        count = 0;
      }
      count++;
      const stem = stemOf(target);
      const hint = target.slice(-1) + source;
      const group = groups.get(stem);
      if (group) group.hints += ` ${hint}`;
      else groups.set(stem, { position, branch, stem, hints: hint });
    }
    yield* groups.values();
  },
);

/**
 * This is no stored table. It describes the parameters of the statement that sets `until` in `revisions`. One row
 * stands for all ids that differ only in their last character, since one index lookup finds them all.
 */
export const RESIDENCY_ENDS = table(
  "residency_ends",
  { branch: "integer", home: "text", until: "bigint", stem: "text", endings: "text" },
  (rows: Iterable<ResidencyEnd>) => {
    const groups = new Map<string, Omit<ResidencyEnd, "id"> & { stem: string; endings: string }>();
    for (const { branch, id, home, until } of rows) {
      const stem = stemOf(id);
      const key = `${until} ${home} ${stem}`;
      groups.set(key, { branch, home, until, stem, endings: (groups.get(key)?.endings ?? "") + id.slice(-1) });
    }
    return groups.values();
  },
);

export const LOG: readonly Table<never>[] = [EVENT_PARTS, EVENTS];
/** The tables that can be rebuilt from the log. */
export const PROJECTIONS: readonly Table<never>[] = [REF_GROUPS, REVISIONS];

export function columnNames({ columns }: Table<never>): string {
  return columns.map(([name]) => name).join(", ");
}

/**
 * Returns an id without its last character, which is `left(id, -1)` in SQL. A client generates ids with a counter, so
 * many share a stem, and an index stores equal keys only once. At most 64 ids have the same stem.
 */
export function stemOf(id: string): string {
  return id.slice(0, -1);
}

/** Returns the characters that, written over the end of `id`, give `other`. Spaces make up for a shorter `other`. */
function endingOf(other: string, id: string): string {
  if (other.length !== id.length) return other.padEnd(id.length);
  let same = 0;
  while (same < id.length && other[same] === id[same]) same++;
  return other.slice(same);
}
