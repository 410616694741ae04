/** Turns events into rows of the log, and reads them back. A large event has several parts, one to a row. */
import { EventAssembler, splitEvent } from "@orrery/model";
import { pb } from "@orrery/protocol";
import type { Fragment } from "postgres";
import type { Sql } from "./database.js";
import { unpackPart, unpackReceipt, type PackedPart, type Receipt } from "./packed-events.js";
import type { EventRow } from "./rows.js";

export type EventPart = Pick<EventRow, "position" | "part" | "bytes">;

export type { Receipt };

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
      kind: body?.$case as EventRow["kind"],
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

/** The columns of `events` that `unpackPart` needs. */
export function packedColumns(sql: Sql): Fragment {
  return sql`position, time, author, request_id, bytes`;
}

/** The commits of one branch that come after one position, up to and including another. */
type CommitRange = Record<"branch" | "after" | "until", number | Fragment>;

/**
 * Selects the rows of the first or the last `count` commits in a range, in that order.
 *
 * The index `events_commits` has one key for 32 positions, which makes it small. The inner query reads whole keys until
 * it has enough rows, so only those are sorted. `position + 0` keeps the planner off the primary key, which would also
 * walk all other events.
 */
export function selectCommits(
  sql: Sql,
  repo: number,
  { branch, after, until }: CommitRange,
  end: "first" | "last",
  count: number,
  matches: Fragment = sql`true`,
): Fragment {
  const direction = (): Fragment => (end === "first" ? sql`asc` : sql`desc`);
  return sql`
    select * from (
      select * from orrery.events
      where repo = ${repo} and kind = 'commit' and branch = ${branch} and ${matches}
        and position / 32 between ${after}::bigint / 32 and ${until}::bigint / 32
        and position + 0 > ${after} and position + 0 <= ${until}
      order by position / 32 ${direction()} fetch first (${count}::bigint) rows with ties
    ) blocks
    order by position ${direction()} limit ${count}`;
}

/** Selects the rows of the events at some positions. `offset 0` keeps it one primary key lookup for each. */
export function selectEvents(sql: Sql, repo: number, positions: readonly number[]): Fragment {
  return sql`
    select event.* from unnest(${positions}::bigint[]) wanted (at),
      lateral (select * from orrery.events where repo = ${repo} and position = wanted.at offset 0) event`;
}

/**
 * Yields the parts from `from` to the end of the event at `until`, in pages of bounded size. With `only`, it yields
 * just the parts of the commits on the branch of that number, or of the events that affect locks.
 */
export async function* readParts(
  sql: Sql,
  repo: number,
  from: Omit<EventPart, "bytes">,
  until: number,
  only?: number | "locks",
): AsyncIterable<EventPart[]> {
  const matches = (): Fragment => {
    if (only === undefined) return sql`true`;
    return only === "locks"
      ? sql`kind in ('locksChanged', 'branchChanged')`
      : sql`kind = 'commit' and branch = ${only}`;
  };
  for (let next = from; next.position <= until;) {
    const after = next.part === 0 ? next.position - 1 : next.position;
    const events =
      typeof only === "number"
        ? selectCommits(sql, repo, { branch: only, after, until }, "first", PAGE_PARTS)
        : sql`
            select * from orrery.events
            where repo = ${repo} and position > ${after} and position <= ${until} and ${matches()}
            order by position limit ${PAGE_PARTS}`;
    // The running sum cuts the page at the byte limit. The first part always passes, however large it is.
    const page = await sql<(PackedPart & { part: number; sum: number })[]>`
      select * from (
        select *, sum(size) over (order by position, part rows unbounded preceding) from (
          select position, time, author, request_id, bytes, 0 as part, size from (${events}) first_parts
          union all (
            select position, 0, '', '', bytes, part, size from orrery.event_parts
            where repo = ${repo} and (position, part) >= (${next.position}::bigint, ${next.part}::integer)
              and position <= ${until} and ${matches()}
            order by position, part limit ${PAGE_PARTS}
          )
        ) both_tables
        order by position, part limit ${PAGE_PARTS}
      ) parts
      where sum - size < ${PAGE_BYTES}::bigint
      order by position, part`;
    const last = page.at(-1);
    if (!last) return;
    yield page.map((row) => ({ position: row.position, part: row.part, bytes: unpackPart(row) }));
    if (page.length < PAGE_PARTS && last.sum < PAGE_BYTES) return;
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
    where repo = ${repo} and outline <> '' and position > ${after} and position <= ${until}
    order by position`;
  return rows.map(({ outline }) => pb.Event.decode(outline));
}

export async function findReceipt(sql: Sql, repo: number, user: string, id: string): Promise<Receipt | undefined> {
  // `repo + 0` keeps the planner off the primary key, so that it uses the index `events_request`.
  const [row] = await sql<(PackedPart & { receipt: Uint8Array })[]>`
    select ${packedColumns(sql)}, receipt
    from orrery.events, (values (${Buffer.from(user)}::bytea, ${Buffer.from(id)}::bytea)) wanted (who, id)
    where orrery.request_hash(repo, author, request_id) = orrery.request_hash(${repo}, who, id)
      and orrery.request_end(request_id) = orrery.request_end(id) and request_id <> ''
      and repo + 0 = ${repo} and author = who and request_id = id`;
  return row && unpackReceipt(row.receipt, unpackPart(row));
}

/** Returns the receipts of the events whose first part is in a page of `readParts`, by position. */
export async function readReceipts(
  sql: Sql,
  repo: number,
  page: readonly EventPart[],
): Promise<Map<number, Receipt | undefined>> {
  const firstParts = new Map(page.filter(({ part }) => part === 0).map(({ position, bytes }) => [position, bytes]));
  const rows = await sql<{ position: number; receipt: Uint8Array }[]>`
    select position, receipt from (${selectEvents(sql, repo, [...firstParts.keys()])}) events`;
  return new Map(
    rows.map(({ position, receipt }) => [position, unpackReceipt(receipt, firstParts.get(position) as Uint8Array)]),
  );
}

/** Returns the time and the branch of a stored event. */
export async function readHeader(sql: Sql, repo: number, position: number): Promise<{ time: number; branch: number }> {
  const [header] = await sql<{ time: number; branch: number }[]>`
    select time, branch from orrery.events where repo = ${repo} and position = ${position}`;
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
        where repo = ${repo} and position = (low + high + 1) / 2 offset 0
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
  const range = { branch: sql`point.branch`, after: 0, until: sql`point.until` };
  return sql<pb.Point[]>`
    select point.branch, last.position
    from unnest(${branches}::integer[], ${positions}::bigint[]) point (branch, until),
      lateral (${selectCommits(sql, repo, range, "last", 1)}) last`;
}
