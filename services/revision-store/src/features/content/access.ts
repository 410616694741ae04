/**
 * Decides who may use which content. An id is a digest and can be computed from guessed content, so knowing one must
 * not be enough.
 */
import { largeValuesIn } from "@orrery/model";
import type { internal, pb } from "@orrery/protocol";
import type { ReadContext } from "../../api/read-context.js";
import { contentKey } from "../../storage/ref-keys.js";
import type { Revisions } from "../../storage/revisions.js";
import { stemOf } from "../../storage/tables.js";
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
  return holder !== undefined && isHeld(context.at(holder.point), [holder.object], content);
}

/**
 * Looks for a holder on behalf of a claim that names none, which a value in an imported file cannot. It checks the
 * objects that have ever been given the content, first as they are now and then as they were when they got it.
 */
export async function hasReadableHolder(context: ReadContext, content: StoredContent): Promise<boolean> {
  const { sql, repository, metadata, signal } = context;
  const key = contentKey(content.id);
  const branches = metadata.branches.all.map(({ id }) => id);
  // The two grouping sets give one row for the head of each branch, and one for each commit that added a hint.
  const candidates = await sql<(pb.Point & { ids: string[] })[]>`
    select branch, coalesce(position, ${context.position}::bigint) as position, array_agg(distinct source) as ids
    from orrery.refs
    where repo = ${repository.key}::integer and branch = any(${branches}::integer[])
      and stem = ${stemOf(key)}::text and target = ${key}::text and position <= ${context.position}::bigint
    group by grouping sets ((branch), (branch, refs.position)) order by refs.position desc nulls first`;
  for (const { branch, position, ids } of candidates) {
    signal.throwIfAborted();
    if (await isHeld(context.atAny({ branch, position }), ids, content)) return true;
  }
  return false;
}

/** Only readable holders count here, because an object that the caller may not read comes without its values. */
async function isHeld(state: Revisions, ids: readonly string[], content: StoredContent): Promise<boolean> {
  const holders = [...(await state.get(ids)).values()];
  return holders.some((holder) => largeValuesIn(holder).some(({ id }) => id === content.id));
}
