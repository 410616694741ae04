/**
 * Writes rows in PostgreSQL's binary COPY format: a signature, then each row as a cell count and length-prefixed cells,
 * and finally -1.
 */
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { setImmediate } from "node:timers/promises";
import type { Sql } from "./database.js";
import { columnNames, type Cell, type ColumnType, type Table } from "./tables.js";

const HEADER = Buffer.from("PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0", "latin1");
const TRAILER = Buffer.from([0xff, 0xff]);
const CHUNK_BYTES = 256 * 1024;

export async function copyRows<Row>(sql: Sql, repo: number, table: Table<Row>, rows: Iterable<Row>): Promise<void> {
  if (Array.isArray(rows) && rows.length === 0) return;
  const statement = `copy orrery.${table.name} (repo, ${columnNames(table)}) from stdin (format binary)`;
  await pipeline(Readable.from(chunks(repo, table, rows)), await sql.unsafe(statement).writable());
}

async function* chunks<Row>(repo: number, table: Table<Row>, rows: Iterable<Row>): AsyncIterable<Buffer> {
  const { columns } = table;
  yield HEADER;
  let chunk = Buffer.allocUnsafe(CHUNK_BYTES);
  let at = 0;
  const names = columns.map(([name]) => name);
  const types = columns.map(([, type]) => type);
  const cells: Cell[] = [];
  for (const row of table.store(rows)) {
    let room = 2 + sizeAtMost(repo);
    for (let index = 0; index < names.length; index++) {
      const cell = row[names[index] as string] as Cell;
      cells[index] = cell;
      room += sizeAtMost(cell);
    }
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

/**
 * Returns an upper bound for a cell's size with its length prefix. UTF-8 needs at most 3 bytes per UTF-16 code unit.
 */
function sizeAtMost(cell: Cell): number {
  if (typeof cell === "string") return 4 + 3 * cell.length;
  return 4 + (cell instanceof Uint8Array ? cell.length : 8);
}

/** Writes one cell at the offset `at`, and returns the offset after it. */
function writeCell(chunk: Buffer, at: number, type: ColumnType, cell: Cell): number {
  if (cell === null) return chunk.writeInt32BE(-1, at);
  const start = at + 4;
  let end: number;
  if (typeof cell === "string") {
    end = start + chunk.write(cell, start);
  } else if (typeof cell === "boolean") {
    end = chunk.writeUInt8(Number(cell), start);
  } else if (typeof cell !== "number") {
    chunk.set(cell, start);
    end = start + cell.length;
  } else if (type === "integer") {
    end = chunk.writeInt32BE(cell, start);
  } else {
    // A bigint is written as two halves, which avoids allocating a BigInt for every cell.
    const middle = chunk.writeUInt32BE(Math.floor(cell / 2 ** 32), start);
    end = chunk.writeUInt32BE(cell >>> 0, middle);
  }
  chunk.writeInt32BE(end - start, at);
  return end;
}
