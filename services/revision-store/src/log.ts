/** The rows of a repository's log: making them from an event, and reading them. */
import { EventAssembler, splitEvent } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { Sql } from "./database.js";
import type { EventRow } from "./rows.js";

export type Part = Pick<EventRow, "position" | "part" | "bytes">;

/** What lets a request that is sent again be told from another, and get its first answer. */
export interface Receipt {
  readonly digest: Uint8Array;
  readonly response: Uint8Array;
}

const PAGE_PARTS = 1000;
const PAGE_BYTES = 512 * 1024;

export function eventRows(event: pb.Event, receipt?: Receipt): EventRow[] {
  const { position, requestId } = event;
  return splitEvent(event).map((bytes, part) => {
    const header = part === 0;
    return {
      position,
      part,
      kind: event.body?.$case ?? "",
      time: header ? event.time : null,
      author: header ? Buffer.from(event.user) : null,
      request_id: header && requestId !== "" ? Buffer.from(requestId) : null,
      digest: header && receipt && requestId !== "" ? receipt.digest : null,
      response: header && receipt ? receipt.response : null,
      bytes,
    };
  });
}

/** The parts from one on, to the end of the event at `until`, in pages of bounded size. */
export async function* readParts(
  sql: Sql,
  repo: number,
  from: Omit<Part, "bytes">,
  until: number,
): AsyncIterable<Part[]> {
  for (let next = from; next.position <= until;) {
    const page = await sql<Part[]>`
      select position, part, bytes from (
        select position, part, bytes, sum(octet_length(bytes)) over (order by position, part rows unbounded preceding)
        from orrery.events
        where repo = ${repo} and (position, part) >= (${next.position}::bigint, ${next.part}::integer)
          and position <= ${until}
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

export async function* readEvents(sql: Sql, repo: number, until: number): AsyncIterable<pb.Event> {
  const assembler = new EventAssembler();
  for await (const page of readParts(sql, repo, { position: 1, part: 0 }, until)) {
    yield* page.flatMap(({ bytes }) => assembler.push(bytes) ?? []);
  }
}

export async function readPackageEvents(sql: Sql, repo: number, after: number, until: number): Promise<pb.Event[]> {
  const parts = await sql<Pick<Part, "bytes">[]>`
    select bytes from orrery.events
    where repo = ${repo} and kind = 'packagesRegistered' and position > ${after} and position <= ${until}
    order by position, part`;
  const assembler = new EventAssembler();
  return parts.flatMap(({ bytes }) => assembler.push(bytes) ?? []);
}

export async function findReceipt(sql: Sql, repo: number, user: string, id: string): Promise<Receipt | undefined> {
  const [receipt] = await sql<Receipt[]>`
    select digest, response from orrery.events
    where request_id = ${Buffer.from(id)} and sha256(author) = sha256(${Buffer.from(user)}::bytea)
      and repo + 0 = ${repo}`;
  return receipt;
}

/** The time of the last event, and the position of the last commit. */
export async function readLogEnd(sql: Sql, repo: number): Promise<{ time: number; lastCommit: number }> {
  const [end] = await sql<{ time: number | null; commit: number | null }[]>`
    select
      (select time from orrery.events where repo = ${repo} and part = 0 order by position desc limit 1),
      (select position from orrery.events where repo = ${repo} and kind = 'commit' order by position desc limit 1)
        as commit`;
  return { time: end?.time ?? 0, lastCommit: end?.commit ?? 0 };
}
