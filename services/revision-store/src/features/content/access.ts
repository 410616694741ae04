/** Who may have which content. Ids can be guessed from likely content, so knowing one must not be enough. */
import { largeValuesIn } from "@orrery/model";
import type { internal, pb } from "@orrery/protocol";
import type { ReadContext } from "../../api/read-context.js";
import { RepositoryContent, type StoredContent } from "./repository-content.js";

export function contentOf({ sql, repository, call }: ReadContext): RepositoryContent {
  return new RepositoryContent(sql, repository.key, call.user);
}

/** In a repository without security everybody can use everything. */
export function mayCommit(call: internal.Call, content: StoredContent): boolean {
  return call.rights.length === 0 || content.claimed;
}

/** Whether the caller may download or claim it. */
export async function mayUse(
  context: ReadContext,
  content: StoredContent,
  holder: pb.ContentHolder | undefined,
): Promise<boolean> {
  // Once it is committed, the rights on its holder decide, whoever brought it.
  if (context.call.rights.length === 0 || (content.claimed && !content.kept)) return true;
  // An object that the caller may not read comes without its values.
  const revision = holder && (await context.at(holder.point).get([holder.object])).get(holder.object);
  return revision !== undefined && largeValuesIn(revision).some(({ id }) => id === content.id);
}
