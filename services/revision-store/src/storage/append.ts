/**
 * The only code that writes to a log and its projections. An append is atomic, and succeeds only for the current
 * leader.
 */
import { OrreryError } from "@orrery/protocol";
import type postgres from "postgres";
import { copyRows } from "./binary-copy.js";
import type { Sql } from "./database.js";
import { columnNames, EVENTS, REFS, RESIDENCY_ENDS, REVISIONS } from "./rows.js";
import type { Cell, EventRow, ProjectedRows, StreamedRows, Table } from "./rows.js";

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
const TABLES: readonly Table<string>[] = [EVENTS, REVISIONS, REFS, RESIDENCY_ENDS];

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
    await copyRows(transaction, fence.key, REFS, rows.refs);
    for (const { revisions, refs } of rows.streamed) {
      await copyRows(transaction, fence.key, REVISIONS, revisions);
      await copyRows(transaction, fence.key, REFS, refs);
    }
    await copyRows(transaction, fence.key, EVENTS, rows.events);
    // The fence locks the repository's row. It comes last so that a new leader does not wait for the copying.
    await appendInOneStatement(transaction, fence, { ...rows, events: [], revisions: [], refs: [] });
  });
}

function isLarge({ events, revisions, refs, streamed }: Append): boolean {
  if (streamed.length > 0 || revisions.length + refs.length >= COPY_FROM_ROWS) return true;
  const eventBytes = events.reduce((sum, row) => sum + row.bytes.length, 0);
  return revisions.reduce((sum, row) => sum + (row.snapshot?.length ?? 0), eventBytes) >= COPY_FROM_BYTES;
}

async function appendInOneStatement(sql: Sql, fence: Fence, rows: Append): Promise<void> {
  const given = [rows.events, rows.revisions, rows.refs, rows.residencyEnds] as unknown as Record<string, Cell>[][];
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
    for (const [column] of (TABLES[index] as Table<string>).columns) {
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
 * The columns keep their released names: `outlined` has `metadataPosition`, and `home` has an object's owning node.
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
      update orrery.repositories set position = $4, stopped = $5, outlined = $6
      where key = $1 and epoch = $2 and position = $3 returning key
    )${steps.join("")}
    select key from fence`;
}

/**
 * Builds the update that sets `until` on the row which began each residency.
 *
 * The SQL steers the planner in three ways. `position + 0` rules out the primary key, which would walk the object's
 * whole history, in favour of the index `revisions_home`. `offset 0` keeps the subquery from being merged into the
 * update. Matching on `ctid` then reaches each row without a second index lookup.
 */
function endResidencies(given: string): string {
  return `
    update orrery.revisions set until = ended.until
    from (
      select given.until, (
        select ctid from orrery.revisions residency
        where repo = key and residency.branch = given.branch and residency.home = given.home and residency.id = given.id
          and entered and residency.until is null and position + 0 < given.until
        order by position + 0 limit 1
      ) as address
      from fence, ${given} offset 0
    ) ended
    where revisions.ctid = ended.address`;
}

export function notLeading(): OrreryError {
  return new OrreryError("UNAVAILABLE", "This revision-store no longer leads the repository. Send the request again.");
}
