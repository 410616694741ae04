import { OrreryError } from "@orrery/protocol";
import type { Sql } from "../../storage/database.js";

/** Adds a piece to an incomplete upload. The upload has no id yet, so nobody can find it. */
export async function writePiece(sql: Sql, repo: number, key: string, start: number, data: Uint8Array): Promise<void> {
  await sql`
    with upload as (
      insert into orrery.contents (key, repo, used) values (${key}::uuid, ${repo}::integer, now())
      on conflict (key) do update set used = now() where contents.id is null
      returning key
    )
    insert into orrery.content_pieces select key, ${start}::bigint, ${data}::bytea from upload
    on conflict do nothing`;
}

/** Yields the content from an offset on. Each piece is its own statement, so that a slow reader holds no connection. */
export async function* readPieces(
  sql: Sql,
  { key, size }: { key: string; size: number },
  offset: number,
): AsyncGenerator<Uint8Array> {
  while (offset < size) {
    const [row] = await sql<{ start: number; data: Uint8Array }[]>`
      select start, data from orrery.content_pieces
      where content = ${key}::uuid and start <= ${offset}::bigint order by start desc limit 1`;
    const data = row?.data.subarray(offset - row.start);
    if (!data?.length)
      throw new OrreryError("NOT_FOUND", "The content was removed while it was read. Upload it again.");
    offset += data.length;
    yield data;
  }
}
