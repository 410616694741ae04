/** The only write to a log and its projections: all of it or nothing, and only from the present leader. */
import { OrreryError } from "@orrery/protocol";
import type postgres from "postgres";
import { copyRows } from "./binary-copy.js";
import type { Sql } from "./database.js";
import { columnNames, EVENTS, REFS, RESIDENCY_ENDS, REVISIONS } from "./rows.js";
import type { Cell, EventRow, ProjectedRows, StreamedRows, Table } from "./rows.js";

/** What the writer believes of the repository. If that is out of date, nothing is written. */
export interface Fence {
  readonly key: number;
  readonly epoch: number;
  readonly position: number;
}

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

/** By how many rows each table gets: none, one or more. PostgreSQL pays for every part of a statement, used or not. */
const statements = new Map<string, string>();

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
    // The fence comes last, so that a successor does not have to wait for the copying.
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
  let statement = statements.get(counts.join());
  if (!statement) statements.set(counts.join(), (statement = statementFor(counts)));
  const passed = await sql.unsafe(statement, parameters as postgres.ParameterOrJSON<never>[], { prepare: true });
  if (passed.length === 0) throw notLeading();
}

function statementFor(counts: readonly number[]): string {
  let parameter = FENCE_PARAMETERS;
  const steps = TABLES.flatMap((table, index) => {
    if (counts[index] === 0) return [];
    const single = counts[index] === 1;
    const cells = table.columns.map(([, type]) => `$${++parameter}::${type}${single ? "" : "[]"}`).join(", ");
    const given = `${single ? `(select ${cells})` : `unnest(${cells})`} given (${columnNames(table)})`;
    const insert = `insert into orrery.${table.name} (repo, ${columnNames(table)}) select key, given.* from fence, ${given}`;
    return [`, ${table.name} as (${table === RESIDENCY_ENDS ? endResidencies(given) : insert})`];
  });
  return `
    with fence as (
      update orrery.repositories set position = $4, stopped = $5, outlined = $6
      where key = $1 and epoch = $2 and position = $3 returning key
    )${steps.join("")}
    select key from fence`;
}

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
