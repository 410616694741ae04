import { pb } from "@orrery/protocol";
import type { Fragment } from "postgres";
import type { ReadContext } from "../../api/read-context.js";
import type { Sql } from "../../storage/database.js";
import { positionAt, readEvents, selectCommits, selectEvents } from "../../storage/log.js";
import { unpackPart, type PackedPart } from "../../storage/packed-events.js";
import { isObjectId, type Revisions } from "../../storage/revisions.js";

const PAGE_COMMITS = 500;
/** A row can have a whole part of a large commit, so a lookup that has no byte limit takes few rows. */
const PAGE_LOOKUPS = 64;
const PAGE_BYTES = 4 * 1024 * 1024;

/**
 * The columns for a commit's header. `bytes` is the event without its changes if it is stored in that form too, or else
 * its first part. An outline is a whole event, which is also a valid form of a packed part.
 */
function headerColumns(sql: Sql): Fragment {
  return sql`
    position, time, author, request_id, case when outline <> '' then outline else bytes end as bytes,
    case when outline <> '' then octet_length(outline) else size end as size`;
}

/** Yields the commits that lead up to a point, newest first. */
export async function* listCommits(
  request: pb.ListCommitsRequest,
  context: ReadContext,
): AsyncIterable<pb.ListCommitsResponse> {
  const stored = context.at(request.point);
  const { sql, repo, lineage, position } = stored;
  // Times never decrease along the log, so a range of times is a range of positions.
  const after = request.since === undefined ? 0 : await positionAt(sql, repo, request.since - 1, position);
  let until = request.until === undefined ? position : await positionAt(sql, repo, request.until, position);
  const byUser = (): Fragment => (request.user === "" ? sql`true` : sql`author = ${Buffer.from(request.user)}`);
  let touching = request.object === "" ? undefined : await positionsTouching(stored, request.object);
  if (touching && (request.user !== "" || after > 0 || until < position)) {
    const rows = await sql<{ position: number }[]>`
      select position from (${selectEvents(sql, repo, touching)}) events
      where position > ${after} and position <= ${until} and ${byUser()} order by position desc`;
    touching = rows.map((row) => row.position);
  }
  let left = request.limit || Infinity;
  while (left > 0) {
    const count = Math.min(left, PAGE_COMMITS);
    const chosen = touching
      ? sql`select ${headerColumns(sql)} from (${selectEvents(sql, repo, touching.slice(0, count))}) events`
      : lineage.across(({ point }) => {
          const range = { branch: point.branch, after, until: Math.min(until, point.position) };
          const newest = selectCommits(sql, repo, range, "last", count, byUser());
          return sql`select ${headerColumns(sql)} from (${newest}) commits`;
        });
    // The running sum cuts the page at the byte limit. `total` is the number of rows before that cut.
    const rows = await sql<(PackedPart & { total: number })[]>`
      select * from (
        select *, count(*) over ()::integer as total, sum(size) over (order by position desc rows unbounded preceding)
        from (select * from (${chosen}) chosen order by position desc limit ${count}) newest
      ) page
      where sum - size < ${PAGE_BYTES}::bigint
      order by position desc`;
    const commits: pb.CommitInfo[] = [];
    for (const row of rows) {
      const info = summaryOf(await headerOf(row, stored));
      if (info) commits.push(info);
    }
    yield { position, commits };
    const last = rows.at(-1);
    if (!last || (last.total < count && last.total === rows.length)) return;
    touching?.splice(0, rows.length);
    left -= commits.length;
    until = last.position - 1;
  }
}

/** Returns the commits at the given positions, in no particular order. Side commits are left out. */
export async function readCommitInfos(positions: readonly number[], stored: Revisions): Promise<pb.CommitInfo[]> {
  const { sql, repo } = stored;
  const commits: pb.CommitInfo[] = [];
  for (let start = 0; start < positions.length; start += PAGE_LOOKUPS) {
    const page = positions.slice(start, start + PAGE_LOOKUPS);
    const rows = await sql<PackedPart[]>`select ${headerColumns(sql)} from (${selectEvents(sql, repo, page)}) events`;
    for (const row of rows) {
      const info = summaryOf(await headerOf(row, stored));
      if (info) commits.push(info);
    }
  }
  return commits;
}

/** Decodes a commit's header. One that was too large for a part is stored in slices, and needs the whole event. */
async function headerOf(row: PackedPart, { sql, repo }: Revisions): Promise<pb.Event> {
  const { position } = row;
  const first = pb.Event.decode(unpackPart(row));
  if (first.body?.$case !== "slice") return first;
  for await (const whole of readEvents(sql, repo, { after: position - 1, until: position })) return whole;
  return first;
}

/** Returns undefined for a side commit, which belongs to no named branch's history. */
function summaryOf({ position, time, user, body }: pb.Event): pb.CommitInfo | undefined {
  if (body?.$case !== "commit" || body.value.fork) return undefined;
  const { comment, branch, previous, created, changed, deleted, mergeSource } = body.value;
  return { position, time, user, comment, branch, previous, created, changed, deleted, mergeSource };
}

/**
 * Returns the positions of the commits that touched an object, newest first. For a folder or a resource this includes
 * the objects inside it, each from the commit that put it there to the commit that took it out.
 */
async function positionsTouching({ sql, lineage, position }: Revisions, id: string): Promise<number[]> {
  if (!isObjectId(id)) return [];
  // `offset 0` keeps each of these two subqueries an index lookup for one row of `inside`, instead of a join.
  const residencies = lineage.across(
    (segment) => sql`
      select id, position, ${segment.ended()} as until, name from orrery.revisions residency
      where ${segment.visible()} and entered and home = inside.id offset 0`,
  );
  const touched = lineage.across(
    (segment) => sql`
      select position from orrery.revisions
      where ${segment.rowsFrom()} and base <= wanted.until and position <= wanted.until
        and (kind <> 'rehome' or wanted.id <> ${id}) offset 0`,
  );
  const rows = await sql<{ position: number }[]>`
    with recursive inside (id, since, until, node) as (
      select ${id}::text collate "C", 0::bigint, ${position + 1}::bigint, true
      union all
      select residency.id, greatest(residency.position, inside.since), least(residency.until, inside.until),
        residency.name is not null
      from inside, lateral (${residencies}) residency
      where inside.node and residency.position < inside.until
        and (residency.until is null or residency.until > inside.since)
    )
    select distinct position from inside wanted, lateral (${touched}) touched
    order by position desc`;
  return rows.map((row) => row.position);
}
