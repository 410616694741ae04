/** The store's side of an upload. The session service sees all the bytes, and has already checked the digest. */
import { OrreryError, type internal, type pb } from "@orrery/protocol";
import type { ReadContext } from "../../api/read-context.js";
import { violates, type Sql } from "../../storage/database.js";
import { contentOf } from "./access.js";
import { writePiece } from "./pieces.js";

export async function writeContent(
  request: internal.WriteContentRequest,
  context: ReadContext,
): Promise<internal.WriteContentResponse> {
  const { upload, start, data, whole } = request;
  await writePiece(context.sql, context.repository.key, upload, start, data);
  if (!whole) return {};
  await complete(context.sql, upload, whole);
  const content = contentOf(context);
  const stored = (await content.find([whole.id])).get(whole.id);
  if (!stored || (await content.claim([stored.key])).size === 0) {
    throw new OrreryError("UNAVAILABLE", "The upload paused for longer than the grace period. Send it again.");
  }
  if (stored.key !== upload) await discardUpload({ upload }, context);
  return {};
}

export async function discardUpload(
  { upload }: internal.DiscardUploadRequest,
  { sql }: ReadContext,
): Promise<internal.DiscardUploadResponse> {
  await sql`delete from orrery.contents where key = ${upload}::uuid and id is null`;
  return {};
}

/** Gives an upload its id, unless the sweeper has removed pieces of it or the repository already has equal content. */
async function complete(sql: Sql, key: string, { id, size, text }: pb.LargeObject): Promise<void> {
  try {
    await sql`
      update orrery.contents as upload set id = ${id}::text, size = ${size}::bigint, is_text = ${text}::boolean
      where key = ${key}::uuid
        and not exists (select from orrery.contents where repo = upload.repo and id = ${id}::text)
        and ${size}::bigint = (select sum(octet_length(data)) from orrery.content_pieces where content = ${key}::uuid)`;
  } catch (thrown) {
    if (!violates(thrown, "contents_id")) throw thrown;
  }
}
