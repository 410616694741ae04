import { pb } from "@orrery/protocol";
import { MAIN, type Sql } from "./database.js";
import { isObjectId } from "./revisions.js";

const PAGE_COMMITS = 500;

/** Pages of the commits up to a position, newest first. */
export async function* listCommits(
  sql: Sql,
  repo: number,
  position: number,
  request: pb.ListCommitsRequest,
): AsyncIterable<pb.CommitInfo[]> {
  const touching = request.object === "" ? undefined : await positionsTouching(sql, repo, position, request.object);
  for (let left = request.limit || Infinity, until = position; left > 0;) {
    const count = Math.min(left, PAGE_COMMITS);
    const chosen = touching ? sql`position = any(${touching.splice(0, count)}::bigint[])` : sql`position <= ${until}`;
    const rows = await sql<{ response: Uint8Array }[]>`
      select response from orrery.events
      where repo = ${repo} and ${chosen} and part = 0 and kind = 'commit' and branch = ${MAIN}
      order by position desc limit ${count}`;
    const commits = rows.flatMap(({ response }) => pb.CommitResponse.decode(response).commit ?? []);
    yield commits;
    const last = commits[count - 1];
    if (!last) return;
    left -= count;
    until = last.position - 1;
  }
}

/** Newest first. An object counts for a node from the commit that put it inside to the one that took it out. */
async function positionsTouching(sql: Sql, repo: number, position: number, id: string): Promise<number[]> {
  if (!isObjectId(id)) return [];
  const rows = await sql<{ position: number }[]>`
    with recursive inside (id, since, until, node) as (
      select ${id}::text collate "C", 0::bigint, ${position + 1}::bigint, true
      union all
      select stay.id, greatest(stay.position, inside.since), least(stay.until, inside.until), stay.name is not null
      from inside, lateral (
        select id, position, until, name from orrery.revisions
        where repo = ${repo} and branch = ${MAIN} and entered and home = inside.id
          and position + 0 < inside.until and (until is null or until > inside.since) offset 0
      ) stay
      where inside.node
    )
    select distinct position from inside, lateral (
      select position from orrery.revisions
      where repo = ${repo} and branch = ${MAIN} and id = inside.id
        and position between inside.since and least(inside.until, ${position}::bigint)
        and (kind <> 'rehome' or inside.id <> ${id}) offset 0
    ) touched
    order by position desc`;
  return rows.map((row) => row.position);
}
