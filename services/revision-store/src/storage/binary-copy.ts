/** PostgreSQL's binary COPY format: a signature, then each row as a count and length-prefixed cells, then -1. */
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { setImmediate } from "node:timers/promises";
import type { Sql } from "./database.js";
import { columnNames, type Cell, type ColumnType, type Table } from "./rows.js";

const HEADER = Buffer.from("PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0", "latin1");
const TRAILER = Buffer.from([0xff, 0xff]);
const CHUNK_BYTES = 256 * 1024;

export async function copyRows<Column extends string>(
  sql: Sql,
  repo: number,
  table: Table<Column>,
  rows: Iterable<Record<Column, Cell>>,
): Promise<void> {
  if (Array.isArray(rows) && rows.length === 0) return;
  const statement = `copy orrery.${table.name} (repo, ${columnNames(table)}) from stdin (format binary)`;
  await pipeline(Readable.from(chunks(repo, table, rows)), await sql.unsafe(statement).writable());
}

async function* chunks<Column extends string>(
  repo: number,
  { columns }: Table<Column>,
  rows: Iterable<Record<Column, Cell>>,
): AsyncIterable<Buffer> {
  yield HEADER;
  let chunk = Buffer.allocUnsafe(CHUNK_BYTES);
  let at = 0;
  const [names, types] = [columns.map(([name]) => name), columns.map(([, type]) => type)];
  const cells: Cell[] = [];
  for (const row of rows) {
    let room = 2 + sizeAtMost(repo);
    for (let index = 0; index < names.length; index++) room += sizeAtMost((cells[index] = row[names[index] as Column]));
    if (at + room > chunk.length) {
      if (at > 0) yield chunk.subarray(0, at);
      await setImmediate();
      chunk = Buffer.allocUnsafe(Math.max(CHUNK_BYTES, room));
      at = 0;
    }
    at = chunk.writeInt16BE(columns.length + 1, at);
    at = writeCell(chunk, at, "integer", repo);
    for (let index = 0; index < names.length; index++)
      at = writeCell(chunk, at, types[index] as ColumnType, cells[index] as Cell);
  }
  yield chunk.subarray(0, at);
  yield TRAILER;
}

function sizeAtMost(cell: Cell): number {
  return 4 + (typeof cell === "string" ? 3 * cell.length : cell instanceof Uint8Array ? cell.length : 8);
}

function writeCell(chunk: Buffer, at: number, type: ColumnType, cell: Cell): number {
  if (cell === null) return chunk.writeInt32BE(-1, at);
  const start = at + 4;
  let end: number;
  if (typeof cell === "string") end = start + chunk.write(cell, start);
  else if (typeof cell === "boolean") end = chunk.writeUInt8(Number(cell), start);
  else if (typeof cell !== "number") {
    chunk.set(cell, start);
    end = start + cell.length;
  } else if (type === "integer") end = chunk.writeInt32BE(cell, start);
  else end = chunk.writeUInt32BE(cell >>> 0, chunk.writeUInt32BE(Math.floor(cell / 2 ** 32), start));
  chunk.writeInt32BE(end - start, at);
  return end;
}
