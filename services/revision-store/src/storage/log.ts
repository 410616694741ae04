/** Turns events into rows of the log, and reads them back. A large event is stored as several parts, one to a row. */
import { EventAssembler, splitEvent } from "@orrery/model";
import { pb } from "@orrery/protocol";
import type { Sql } from "./database.js";
import type { EventRow } from "./rows.js";

export type EventPart = Pick<EventRow, "position" | "part" | "bytes">;

/** The digest of a request and its answer. They let the store recognize a retry and give it the original answer. */
export interface Receipt {
  readonly digest: Uint8Array;
  readonly response: Uint8Array;
}

const PAGE_PARTS = 1000;
const PAGE_BYTES = 512 * 1024;

export function eventRows(event: pb.Event, changesMetadata: boolean, receipt?: Receipt): EventRow[] {
  const { position, requestId, body } = event;
  const branch = body?.$case === "commit" ? body.value.branch : 0;
  return splitEvent(event).map((bytes, part) => {
    const header = part === 0;
    return {
      branch,
      position,
      part,
      kind: body?.$case ?? "",
      time: header ? event.time : null,
      author: header ? Buffer.from(event.user) : null,
      request_id: header && requestId !== "" ? Buffer.from(requestId) : null,
      digest: header && receipt && requestId !== "" ? receipt.digest : null,
      response: header && receipt ? receipt.response : null,
      outline: header && changesMetadata ? encodeWithoutChanges(event) : null,
      bytes,
    };
  });
}

function encodeWithoutChanges(event: pb.Event): Uint8Array {
  const { body } = event;
  const bare =
    body?.$case === "commit" ? { ...event, body: { ...body, value: { ...body.value, changes: [] } } } : event;
  return pb.Event.encode(bare).finish();
}

/**
 * Yields the parts from `from` to the end of the event at `until`, in pages of bounded size. With `branch`, it yields
 * only the parts of that branch's commits.
 */
export async function* readParts(
  sql: Sql,
  repo: number,
  from: Omit<EventPart, "bytes">,
  until: number,
  branch?: number,
): AsyncIterable<EventPart[]> {
  for (let next = from; next.position <= until;) {
    // The running sum cuts the page at the byte limit. The first part always passes, however large it is.
    const page = await sql<EventPart[]>`
      select position, part, bytes from (
        select position, part, bytes, sum(octet_length(bytes)) over (order by position, part rows unbounded preceding)
        from orrery.events
        where repo = ${repo} and (position, part) >= (${next.position}::bigint, ${next.part}::integer)
          and position <= ${until} ${branch === undefined ? sql`` : sql`and kind = 'commit' and branch = ${branch}`}
        order by position, part limit ${PAGE_PARTS}
      ) parts
      where sum - octet_length(bytes) < ${PAGE_BYTES}::bigint
      order by position, part`;
    const last = page.at(-1);
    if (!last) return;
    yield page;
    next = { position: last.position, part: last.part + 1 };
  }
}

export async function* readEvents(
  sql: Sql,
  repo: number,
  { after = 0, until, branch }: { after?: number; until: number; branch?: number },
): AsyncIterable<pb.Event> {
  const assembler = new EventAssembler();
  for await (const page of readParts(sql, repo, { position: after + 1, part: 0 }, until, branch)) {
    yield* page.flatMap(({ bytes }) => assembler.push(bytes) ?? []);
  }
}

/**
 * Returns the events that changed the metadata. The column `outline` holds each one whole, except for a commit's
 * changes.
 */
export async function readMetadataEvents(sql: Sql, repo: number, after: number, until: number): Promise<pb.Event[]> {
  const rows = await sql<{ outline: Uint8Array }[]>`
    select outline from orrery.events
    where repo = ${repo} and outline is not null and position > ${after} and position <= ${until}
    order by position`;
  return rows.map(({ outline }) => pb.Event.decode(outline));
}

export async function findReceipt(sql: Sql, repo: number, user: string, id: string): Promise<Receipt | undefined> {
  // `repo + 0` keeps the planner off the primary key, so that it uses the index `events_request`.
  const [receipt] = await sql<Receipt[]>`
    select digest, response from orrery.events
    where request_id = ${Buffer.from(id)} and sha256(author) = sha256(${Buffer.from(user)}::bytea)
      and repo + 0 = ${repo}`;
  return receipt;
}

/** Returns the time and the branch of a stored event. */
export async function readHeader(sql: Sql, repo: number, position: number): Promise<{ time: number; branch: number }> {
  const [header] = await sql<{ time: number; branch: number }[]>`
    select time, branch from orrery.events where repo = ${repo} and position = ${position} and part = 0`;
  return header ?? { time: 0, branch: 0 };
}

/** Returns the position of the last event up to `head` that is not later than `time`, or 0 if there is none. */
export async function positionAt(sql: Sql, repo: number, time: number, head: number): Promise<number> {
  // Event times never decrease, so this is a binary search. `offset 0` keeps each step a single primary key lookup.
  const [found] = await sql<{ low: number }[]>`
    with recursive search (low, high) as (
      select 0::bigint, ${head}::bigint
      union all
      select case when early then middle else low end, case when early then high else middle - 1 end
      from search, lateral (
        select position as middle, time <= ${time} as early from orrery.events
        where repo = ${repo} and position = (low + high + 1) / 2 and part = 0 offset 0
      ) probe
      where low < high
    )
    select max(low) as low from search`;
  return found?.low ?? 0;
}

/** Returns, for each point, the last commit on its own branch up to that point. Points without one are left out. */
export function lastCommits(sql: Sql, repo: number, points: readonly pb.Point[]): Promise<pb.Point[]> {
  const branches = points.map(({ branch }) => branch);
  const positions = points.map(({ position }) => position);
  return sql<pb.Point[]>`
    select point.branch, last.position
    from unnest(${branches}::integer[], ${positions}::bigint[]) point (branch, position), lateral (
      select position from orrery.events
      where repo = ${repo} and kind = 'commit' and branch = point.branch and position <= point.position
      order by position desc limit 1
    ) last`;
}
