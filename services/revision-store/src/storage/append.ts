/**
 * The only code that writes to a log and its projections. An append is atomic, and succeeds only for the current
 * leader.
 */
import { OrreryError } from "@orrery/protocol";
import type postgres from "postgres";
import { copyRows } from "./binary-copy.js";
import type { Sql } from "./database.js";
import type { EventRow, ProjectedRows, StreamedRows } from "./rows.js";
import { columnNames, EVENT_PARTS, EVENTS, REF_GROUPS, RESIDENCY_ENDS, REVISIONS } from "./tables.js";
import type { Cell, Table } from "./tables.js";

/**
 * The epoch and head position that the writer expects the repository to have. If either differs, nothing is written.
 */
export interface Fence {
  readonly key: number;
  readonly epoch: number;
  readonly position: number;
}

/** The rows to write, and the state of the repository after them. */
export interface Append extends ProjectedRows {
  readonly position: number;
  readonly stopped: boolean;
  readonly metadataPosition: number;
  readonly events: readonly EventRow[];
  readonly streamed: readonly StreamedRows[];
}

const COPY_FROM_ROWS = 1000;
const COPY_FROM_BYTES = 256 * 1024;
const FENCE_PARAMETERS = 6;
const TABLES: readonly Table<never>[] = [EVENTS, EVENT_PARTS, REVISIONS, REF_GROUPS, RESIDENCY_ENDS];

/**
 * The statement texts, keyed by whether each table gets no rows, one row or several. Each combination has its own
 * statement because PostgreSQL spends time on every part of a statement, even one that gets no rows.
 */
const statements = new Map<string, string>();

/** Writes a small append as one statement, and a large one with COPY in a transaction. */
export async function append(sql: Sql, fence: Fence, rows: Append): Promise<void> {
  if (!isLarge(rows)) return appendInOneStatement(sql, fence, rows);
  await sql.begin(async (transaction) => {
    await copyRows(transaction, fence.key, REVISIONS, rows.revisions);
    await copyRows(transaction, fence.key, REF_GROUPS, rows.refs);
    for (const { revisions, refs } of rows.streamed) {
      await copyRows(transaction, fence.key, REVISIONS, revisions);
      await copyRows(transaction, fence.key, REF_GROUPS, refs);
    }
    await copyEvents(transaction, fence.key, rows.events);
    // The fence locks the repository's row. It comes last so that a new leader does not wait for the copying.
    await appendInOneStatement(transaction, fence, { ...rows, events: [], revisions: [], refs: [] });
  });
}

/** Writes parts of events without a fence. The caller's transaction must keep other writers out. */
export async function copyEvents(sql: Sql, repo: number, parts: readonly EventRow[]): Promise<void> {
  await copyRows(sql, repo, EVENTS, parts.filter(isFirst));
  await copyRows(sql, repo, EVENT_PARTS, parts.filter(isLater));
}

function isFirst({ part }: EventRow): boolean {
  return part === 0;
}

function isLater({ part }: EventRow): boolean {
  return part > 0;
}

function isLarge({ events, revisions, refs, streamed }: Append): boolean {
  if (streamed.length > 0 || revisions.length + refs.length >= COPY_FROM_ROWS) return true;
  const eventBytes = events.reduce((sum, row) => sum + row.bytes.length, 0);
  return revisions.reduce((sum, row) => sum + (row.snapshot?.length ?? 0), eventBytes) >= COPY_FROM_BYTES;
}

async function appendInOneStatement(sql: Sql, fence: Fence, rows: Append): Promise<void> {
  const given = [
    [...EVENTS.store(rows.events.filter(isFirst))],
    [...EVENT_PARTS.store(rows.events.filter(isLater))],
    [...REVISIONS.store(rows.revisions)],
    [...REF_GROUPS.store(rows.refs)],
    [...RESIDENCY_ENDS.store(rows.residencyEnds)],
  ];
  const parameters: (Cell | Cell[])[] = [
    fence.key,
    fence.epoch,
    fence.position,
    rows.position,
    rows.stopped,
    rows.metadataPosition,
  ];
  given.forEach((some, index) => {
    if (some.length === 0) return;
    for (const [column] of (TABLES[index] as Table<never>).columns) {
      parameters.push(some.length === 1 ? (some[0]?.[column] as Cell) : some.map((row) => row[column] as Cell));
    }
  });
  const counts = given.map(({ length }) => Math.min(length, 2));
  const key = counts.join();
  let statement = statements.get(key);
  if (!statement) {
    statement = statementFor(counts);
    statements.set(key, statement);
  }
  const passed = await sql.unsafe(statement, parameters as postgres.ParameterOrJSON<never>[], { prepare: true });
  if (passed.length === 0) throw notLeading();
}

/**
 * Builds a statement in which every insert selects from `fence`, so that no row is written if the fence does not match.
 * A single row is passed as plain values, which is cheaper than passing arrays to `unnest`.
 */
function statementFor(counts: readonly number[]): string {
  let parameters = FENCE_PARAMETERS;
  const steps = TABLES.flatMap((table, index) => {
    if (counts[index] === 0) return [];
    const single = counts[index] === 1;
    const suffix = single ? "" : "[]";
    const cells = table.columns.map(([, type], column) => `$${parameters + column + 1}::${type}${suffix}`).join(", ");
    parameters += table.columns.length;
    const names = columnNames(table);
    const source = single ? `(select ${cells})` : `unnest(${cells})`;
    const given = `${source} given (${names})`;
    const insert = `insert into orrery.${table.name} (repo, ${names}) select key, given.* from fence, ${given}`;
    return [`, ${table.name} as (${table === RESIDENCY_ENDS ? endResidencies(given) : insert})`];
  });
  return `
    with fence as (
      update orrery.repositories set position = $4, stopped = $5, metadata_position = $6
      where key = $1 and epoch = $2 and position = $3 returning key
    )${steps.join("")}
    select key from fence`;
}

/**
 * Builds the update that sets `until` on the row which began each residency.
 *
 * `offset 0` keeps the subquery one lookup in the index `revisions_home` for each given row, instead of a join. Matching
 * on `ctid` then reaches each row without a second index lookup.
 */
function endResidencies(given: string): string {
  return `
    update orrery.revisions set until = ended.until
    from (
      select given.until, address from fence, ${given}, lateral (
        select ctid as address from orrery.revisions residency
        where repo = key and residency.branch = given.branch and residency.home = given.home and left(id, -1) = stem
          and entered and residency.until is null and position < given.until and strpos(endings, right(id, 1)) > 0
        offset 0
      ) found offset 0
    ) ended
    where revisions.ctid = ended.address`;
}

export function notLeading(): OrreryError {
  return new OrreryError("UNAVAILABLE", "This revision-store no longer leads the repository. Send the request again.");
}
