import { pb } from "@orrery/protocol";
import type { ReadContext } from "../reads.js";
import { isObjectId, type Revisions } from "../revisions.js";

const PAGE_COMMITS = 500;

/** The commits that lead up to a point, newest first. */
export async function* listCommits(
  request: pb.ListCommitsRequest,
  context: ReadContext,
): AsyncIterable<pb.ListCommitsResponse> {
  const stored = context.at(request.point);
  const { sql, repo, lineage, position } = stored;
  const touching = request.object === "" ? undefined : await positionsTouching(stored, request.object);
  for (let left = request.limit || Infinity, until = position; left > 0;) {
    const count = Math.min(left, PAGE_COMMITS);
    const chosen = touching
      ? sql`
          select position, response from orrery.events
          where repo = ${repo} and position = any(${touching.splice(0, count)}::bigint[]) and part = 0 and kind = 'commit'`
      : lineage.across(
          (stretch) => sql`
            select position, response from orrery.events
            where ${stretch.visible()} and position <= ${until} and kind = 'commit' and part = 0
            order by position desc limit ${count}`,
        );
    const rows = await sql<{ position: number; response: Uint8Array | null }[]>`
      select * from (${chosen}) chosen order by position desc limit ${count}`;
    // A side commit has no summary, and is in no named branch's history.
    const commits = rows.flatMap(({ response }) => (response && pb.CommitResponse.decode(response).commit) ?? []);
    yield { position, commits };
    const last = rows[count - 1];
    if (!last) return;
    left -= count;
    until = last.position - 1;
  }
}

/** Newest first. An object counts for a node from the commit that put it inside to the one that took it out. */
async function positionsTouching({ sql, lineage, position }: Revisions, id: string): Promise<number[]> {
  if (!isObjectId(id)) return [];
  const stays = lineage.across(
    (stretch) => sql`
      select id, position, ${stretch.ended()} as until, name from orrery.revisions stay
      where ${stretch.within()} and entered and home = inside.id offset 0`,
  );
  const touched = lineage.across(
    (stretch) => sql`
      select position from orrery.revisions
      where ${stretch.visible()} and id = inside.id and position between inside.since and inside.until
        and (kind <> 'rehome' or inside.id <> ${id}) offset 0`,
  );
  const rows = await sql<{ position: number }[]>`
    with recursive inside (id, since, until, node) as (
      select ${id}::text collate "C", 0::bigint, ${position + 1}::bigint, true
      union all
      select stay.id, greatest(stay.position, inside.since), least(stay.until, inside.until), stay.name is not null
      from inside, lateral (${stays}) stay
      where inside.node and stay.position < inside.until and (stay.until is null or stay.until > inside.since)
    )
    select distinct position from inside, lateral (${touched}) touched
    order by position desc`;
  return rows.map((row) => row.position);
}
