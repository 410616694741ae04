/**  */
import { largeValuesIn } from "@orrery/model";
import type { internal, pb } from "@orrery/protocol";
import type { ReadContext } from "../../api/read-context.js";
import { RepositoryContent, type StoredContent } from "./repository-content.js";

export function contentOf({ sql, repository, call }: ReadContext): RepositoryContent {
  return new RepositoryContent(sql, repository.key, call.user);
}

/** Tells whether the caller may commit the content. In a repository without security, everybody may. */
export function mayCommit(call: internal.Call, content: StoredContent): boolean {
  return call.rights.length === 0 || content.claimed;
}

/** Tells whether the caller may download or claim the content. */
export async function mayUse(
  context: ReadContext,
  content: StoredContent,
  holder: pb.ContentHolder | undefined,
): Promise<boolean> {
  // Once content is committed, the rights on the object that holds it decide, whoever uploaded it.
  if (context.call.rights.length === 0 || (content.claimed && !content.kept)) return true;
  // An object that the caller may not read comes without its values.
  const revision = holder && (await context.at(holder.point).get([holder.object])).get(holder.object);
  return revision !== undefined && largeValuesIn(revision).some(({ id }) => id === content.id);
}
