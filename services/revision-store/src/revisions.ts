/** Reads the projections of one repository as they were at one position. */
import {
  applyChange,
  decodeChange,
  decodeRevision,
  encodeRevision,
  type Metamodel,
  type Revision,
} from "@orrery/model";
import type { Fragment } from "postgres";
import { MAIN, type Sql } from "./database.js";
import type { RevisionRow } from "./rows.js";

/** A living object as it is stored: a snapshot, and the changes that came after it. */
export interface StoredObject {
  readonly id: string;
  readonly home: string;
  /** Of its last change. */
  readonly position: number;
  readonly snapshot: Uint8Array;
  readonly changes: readonly Uint8Array[];
}

export type ChangeRow = Pick<RevisionRow, "id" | "position" | "change" | "snapshot"> & { author: Uint8Array };
type NewestRow = Pick<RevisionRow, "id" | "home" | "position" | "snapshot">;

const ROWS_PER_QUERY = 4096;
const NO_CHANGES: readonly Uint8Array[] = [];

export function isObjectId(id: string): boolean {
  return /^[\w-]{1,64}$/.test(id);
}

export function revisionOf({ snapshot, changes }: StoredObject, metamodel: Metamodel): Revision {
  const first = decodeRevision(snapshot, metamodel);
  return changes.reduce((revision, change) => applyChange(revision, decodeChange(change, metamodel)), first);
}

export function bytesOf(object: StoredObject, metamodel: Metamodel): Uint8Array {
  return object.changes.length === 0 ? object.snapshot : encodeRevision(revisionOf(object, metamodel));
}

export class Revisions {
  constructor(
    private readonly sql: Sql,
    private readonly repo: number,
    readonly position: number,
  ) {}

  /** The living ones among these, a page at a time. */
  async *byId(ids: readonly string[]): AsyncIterable<StoredObject[]> {
    for (const page of pagesOf(ids)) {
      yield await this.complete(
        await this.sql<NewestRow[]>`
          select wanted.id, home, changed as position, snapshot
          from unnest(${page}::text[]) wanted (id), lateral (${this.newest()}) newest
          where kind <> 'delete'`,
      );
    }
  }

  /** The objects in a resource, a page at a time. No connection is held between pages, however slow the reader. */
  async *byHome(home: string): AsyncIterable<StoredObject[]> {
    const pageAfter = (id: string): Promise<NewestRow[]> =>
      this.sql<NewestRow[]>`
        select wanted.id, home, changed as position, snapshot
        from (
          select id from orrery.revisions where ${this.present()} and entered and home = ${home} and id > ${id}
          order by id limit ${ROWS_PER_QUERY}
        ) wanted, lateral (${this.newest()}) newest
        order by wanted.id`.execute();
    for (let next: Promise<NewestRow[]> | undefined = pageAfter(""); next;) {
      const rows: NewestRow[] = await next;
      const last = rows[ROWS_PER_QUERY - 1];
      next = last && pageAfter(last.id);
      // The database reads ahead while this page is sent. If the reader leaves, nobody awaits that.
      next?.catch(() => undefined);
      yield await this.complete(rows);
    }
  }

  async nodesIn(folder: string, name?: string): Promise<string[]> {
    if (name?.includes("\0") || !isObjectId(folder)) return [];
    const named = name === undefined ? this.sql`name is not null` : this.sql`name = ${name}`;
    const rows = await this.sql<{ id: string }[]>`
      select id from orrery.revisions where ${this.present()} and home = ${folder} and ${named}`;
    return rows.map((row) => row.id);
  }

  /** The roots of resources that are also contained in an object. */
  crossings(): Promise<{ id: string; container: string }[]> {
    return this.sql`select id, container from orrery.revisions where ${this.present()} and container is not null`;
  }

  /** Every object that has ever had a one-way reference to one of these. */
  async referrers(ids: readonly string[]): Promise<string[]> {
    const sources = new Set<string>();
    for (const page of pagesOf(ids)) {
      const rows = await this.sql<{ source: string }[]>`
        select source from unnest(${page}::text[]) wanted (id), lateral (
          select distinct source from orrery.refs where ${this.visible()} and target = wanted.id
        ) found`;
      for (const { source } of rows) sources.add(source);
    }
    return [...sources];
  }

  /** For each object, oldest first. A creation has a snapshot in place of a change. */
  async changesSince(ids: readonly string[], position: number): Promise<ChangeRow[]> {
    const pages: ChangeRow[][] = [];
    for (const page of pagesOf(ids)) {
      pages.push(
        await this.sql<ChangeRow[]>`
          select wanted.id, later.*, (
            select author from orrery.events where repo = ${this.repo} and position = later.position and part = 0
          )
          from unnest(${page}::text[]) wanted (id), lateral (
            select position, change, case when kind = 'create' then snapshot end as snapshot from orrery.revisions
            where ${this.visible()} and id = wanted.id and position > ${position} and kind <> 'rehome' offset 0
          ) later
          order by later.position`,
      );
    }
    return pages.flat();
  }

  /** Finds the snapshot and the changes for the rows that have no snapshot of their own. */
  private async complete(rows: readonly NewestRow[]): Promise<StoredObject[]> {
    const chains = new Map<string, Uint8Array[]>();
    for (const row of rows) if (!row.snapshot) chains.set(row.id, []);
    if (chains.size > 0) {
      const links = await this.sql<{ id: string; bytes: Uint8Array }[]>`
        select wanted.id, bytes
        from unnest(${[...chains.keys()]}::text[]) wanted (id), lateral (
          select position, coalesce(snapshot, change) as bytes from orrery.revisions
          where ${this.visible()} and id = wanted.id and position >= (
            select position from orrery.revisions where ${this.visible()} and id = wanted.id and snapshot is not null
            order by position desc limit 1
          ) offset 0
        ) chain
        order by position`;
      for (const { id, bytes } of links) chains.get(id)?.push(bytes);
    }
    return rows.map(({ id, home, position, snapshot }) => {
      if (snapshot) return { id, home, position, snapshot, changes: NO_CHANGES };
      const [first, ...changes] = chains.get(id) as [Uint8Array, ...Uint8Array[]];
      return { id, home, position, snapshot: first, changes };
    });
  }

  private visible(): Fragment {
    return this.sql`repo = ${this.repo} and branch = ${MAIN} and position <= ${this.position}`;
  }

  /** For rows that begin a stay: it is going on. `+ 0` keeps the planner off the primary key, which has all history. */
  private present(): Fragment {
    return this.sql`
      repo = ${this.repo} and branch = ${MAIN}
      and position + 0 <= ${this.position} and (until is null or until > ${this.position})`;
  }

  private newest(): Fragment {
    return this.sql`
      select home, kind, snapshot, case when kind <> 'rehome' then position else (
        select position from orrery.revisions where ${this.visible()} and id = wanted.id and kind <> 'rehome'
        order by position desc limit 1
      ) end as changed
      from orrery.revisions where ${this.visible()} and id = wanted.id
      order by position desc limit 1`;
  }
}

/** What cannot be an id is left out: it names nothing, and PostgreSQL would refuse a NUL. */
function* pagesOf(ids: readonly string[]): Iterable<string[]> {
  for (let start = 0; start < ids.length; start += ROWS_PER_QUERY) {
    yield ids.slice(start, start + ROWS_PER_QUERY).filter(isObjectId);
  }
}
