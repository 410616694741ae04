/** The only write to a log and its projections: all of it or nothing, and only from the present leader. */
import { OrreryError } from "@orrery/protocol";
import type postgres from "postgres";
import { copyRows } from "./binary-copy.js";
import type { Sql } from "./database.js";
import { columnNames, DEPARTURES, EVENTS, REFS, REVISIONS } from "./rows.js";
import type { Cell, EventRow, ProjectedRows, Table } from "./rows.js";

/** What the writer believes of the repository. If that is out of date, nothing is written. */
export interface Fence {
  readonly key: number;
  readonly epoch: number;
  readonly position: number;
}

export interface Append extends ProjectedRows {
  readonly position: number;
  readonly stopped: boolean;
  readonly outlined: number;
  readonly events: readonly EventRow[];
}

const COPY_FROM_ROWS = 1000;
const COPY_FROM_BYTES = 256 * 1024;

const STATEMENT = ((): string => {
  let parameter = 6;
  const given = (table: Table<string>): string =>
    `unnest(${table.columns.map(([, type]) => `$${++parameter}::${type}[]`).join(", ")}) given (${columnNames(table)})`;
  const insert = (table: Table<string>): string =>
    `insert into orrery.${table.name} (repo, ${columnNames(table)})
     select key, given.* from fence, ${given(table)}`;
  return `
    with fence as (
      update orrery.repositories set position = $4, stopped = $5, outlined = $6
      where key = $1 and epoch = $2 and position = $3 returning key
    ),
    events as (${insert(EVENTS)}),
    revisions as (${insert(REVISIONS)}),
    refs as (${insert(REFS)}),
    departures as (
      update orrery.revisions set until = ended.until
      from (
        select given.until, (
          select ctid from orrery.revisions stay
          where repo = key and stay.branch = given.branch and stay.home = given.home and stay.id = given.id
            and entered and stay.until is null and position + 0 < given.until
          order by position + 0 limit 1
        ) as address
        from fence, ${given(DEPARTURES)} offset 0
      ) ended
      where revisions.ctid = ended.address
    )
    select key from fence`;
})();

export async function append(sql: Sql, fence: Fence, rows: Append): Promise<void> {
  if (!isLarge(rows)) return appendInOneStatement(sql, fence, rows);
  await sql.begin(async (transaction) => {
    await copyRows(transaction, fence.key, REVISIONS, rows.revisions);
    await copyRows(transaction, fence.key, REFS, rows.refs);
    await copyRows(transaction, fence.key, EVENTS, rows.events);
    // The fence comes last, so that a successor does not have to wait for the copying.
    await appendInOneStatement(transaction, fence, { ...rows, events: [], revisions: [], refs: [] });
  });
}

function isLarge({ events, revisions, refs }: Append): boolean {
  if (revisions.length + refs.length >= COPY_FROM_ROWS) return true;
  const eventBytes = events.reduce((sum, row) => sum + row.bytes.length, 0);
  return revisions.reduce((sum, row) => sum + (row.snapshot?.length ?? 0), eventBytes) >= COPY_FROM_BYTES;
}

async function appendInOneStatement(sql: Sql, fence: Fence, rows: Append): Promise<void> {
  const parameters = [
    ...[fence.key, fence.epoch, fence.position, rows.position, rows.stopped, rows.outlined],
    ...byColumn(EVENTS, rows.events),
    ...byColumn(REVISIONS, rows.revisions),
    ...byColumn(REFS, rows.refs),
    ...byColumn(DEPARTURES, rows.departures),
  ];
  const passed = await sql.unsafe(STATEMENT, parameters as postgres.ParameterOrJSON<never>[], { prepare: true });
  if (passed.length === 0) throw notLeading();
}

function byColumn<Column extends string>(table: Table<Column>, rows: readonly Record<Column, Cell>[]): Cell[][] {
  return table.columns.map(([column]) => rows.map((row) => row[column]));
}

export function notLeading(): OrreryError {
  return new OrreryError("UNAVAILABLE", "This revision-store no longer leads the repository. Send the request again.");
}
