import { OrreryError, type pb } from "@orrery/protocol";
import type { ReadContext } from "../../api/read-context.js";
import { contentOf, hasReadableHolder, mayUse } from "./access.js";
import { readPieces } from "./pieces.js";
import { isSame } from "./repository-content.js";

const MAX_CLAIMS = 1000;

export async function claimContent(
  { claims }: pb.ClaimContentRequest,
  context: ReadContext,
): Promise<pb.ClaimContentResponse> {
  if (claims.length > MAX_CLAIMS) {
    throw new OrreryError("LIMIT_EXCEEDED", `A request holds at most ${MAX_CLAIMS} claims. Send several.`);
  }
  const ids = claims.map(({ content }) => content?.id ?? "");
  const content = contentOf(context);
  const found = await content.find(ids);
  const usable = new Map<string, string>();
  for (const { content: wanted, holder } of claims) {
    if (!wanted) throw new OrreryError("INVALID_ARGUMENT", 'A claim has no "content". Give its id, size and kind.');
    const stored = found.get(wanted.id);
    if (!isSame(stored, wanted) || usable.has(stored.id)) continue;
    const isAllowed =
      (await mayUse(context, stored, holder)) || (!holder && (await hasReadableHolder(context, stored)));
    if (isAllowed) usable.set(stored.id, stored.key);
  }
  const claimed = await content.claim([...usable.values()]);
  return { missing: [...new Set(ids)].filter((id) => !claimed.has(usable.get(id) ?? "")) };
}

export async function* download(
  { id, holder, offset }: pb.DownloadRequest,
  context: ReadContext,
): AsyncGenerator<pb.DownloadResponse> {
  const stored = (await contentOf(context).find([id])).get(id);
  if (!stored || !(await mayUse(context, stored, holder))) {
    throw new OrreryError(
      "NOT_FOUND",
      "There is no such content that you may read. Check the id and the object that holds it.",
    );
  }
  if (offset > stored.size) {
    throw new OrreryError("INVALID_ARGUMENT", `The content has only ${stored.size} bytes. Give an offset up to that.`);
  }
  for await (const data of readPieces(context.sql, stored, offset)) yield { data };
}
