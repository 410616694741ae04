import { randomUUID } from "node:crypto";
import { ContentDigest } from "@orrery/io";
import { OrreryError, type internal, type pb } from "@orrery/protocol";
import type { Sql } from "../../storage/database.js";
import { readPieces, writePiece } from "./pieces.js";
import { isSame } from "./repository-content.js";

const PAGE = 1000;

/**
 * Yields all content that commits have used. It is never removed, so it covers any position that was fixed beforehand.
 */
export async function* exportContent(sql: Sql, repo: number): AsyncGenerator<internal.ContentPiece> {
  for (let after: string | undefined = ""; after !== undefined;) {
    const rows: (pb.LargeObject & { key: string })[] = await sql`
      select key, id, size, is_text as text from orrery.contents
      where repo = ${repo}::integer and id > ${after}::text and used is null order by id limit ${PAGE}::integer`;
    for (const { key, ...content } of rows) {
      let start = 0;
      if (content.size === 0) yield { content, start, data: new Uint8Array() };
      for await (const data of readPieces(sql, { key, size: content.size }, 0)) {
        yield { content, start, data };
        start += data.length;
      }
    }
    after = rows.at(PAGE - 1)?.id;
  }
}

/** Writes the output of `exportContent` into a repository that has no content yet, and checks every digest. */
export async function importContent(
  sql: Sql,
  repo: number,
  pieces: AsyncIterable<internal.ContentPiece>,
): Promise<void> {
  let open: { key: string; digest: ContentDigest } | undefined;
  for await (const { content, start, data } of pieces) {
    if (!content) throw damaged();
    open ??= { key: randomUUID(), digest: new ContentDigest(content.text) };
    const { key, digest } = open;
    if (start !== digest.size) throw damaged();
    const whole = isWhole(digest, content, data);
    await writePiece(sql, repo, key, start, data);
    if (!whole) continue;
    await sql`
      update orrery.contents
      set id = ${content.id}::text, size = ${content.size}::bigint, is_text = ${content.text}::boolean, used = null
      where key = ${key}::uuid`;
    open = undefined;
  }
  if (open) throw damaged();
}

function isWhole(digest: ContentDigest, content: pb.LargeObject, data: Uint8Array): boolean {
  try {
    if (digest.update(data).size < content.size) return false;
    if (isSame(digest.finish(), content)) return true;
  } catch (cause) {
    throw damaged(cause);
  }
  throw damaged();
}

function damaged(cause?: unknown): OrreryError {
  return new OrreryError("INVALID_FILE", "A large object in the backup is damaged or cut off. Use another backup.", {
    cause,
  });
}
