/**
 * Reads the objects of one repository as they were at one point.
 *
 * Most queries here look up many ids at once, with `unnest` and a lateral subquery. A subquery that ends in `offset 0`
 * cannot be merged into the outer query, so PostgreSQL runs it as one index lookup for each id instead of choosing a
 * join that reads far more rows.
 */
import { applyChange, creationOf, decodeChange, decodeRevision, encodeRevision } from "@orrery/model";
import type { Change, Metamodel, Revision } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { Fragment } from "postgres";
import type { Sql } from "./database.js";
import { Lineage } from "./lineage.js";
import type { RepositoryMetadata } from "./metadata.js";
import type { RevisionRow } from "./rows.js";

/** An existing object in its stored form: its newest snapshot, and the changes that came after it. */
export interface StoredObject {
  readonly id: string;
  readonly owningNode: string;
  /** The position of the object's last change. */
  readonly position: number;
  readonly snapshot: Uint8Array;
  readonly changes: readonly Uint8Array[];
}

type ChangeRow = Pick<RevisionRow, "id" | "position" | "change" | "snapshot"> & { author: Uint8Array };
type NewestRow = Pick<RevisionRow, "id" | "home" | "position" | "snapshot">;

const ROWS_PER_QUERY = 4096;
const NO_CHANGES: readonly Uint8Array[] = [];

export function isObjectId(id: string): boolean {
  return /^[\w-]{1,64}$/.test(id);
}

/** Decodes a stored object. With `deferring`, long lists of children stay encoded until they are used. */
export function revisionOf({ snapshot, changes }: StoredObject, metamodel: Metamodel, deferring = false): Revision {
  const first = decodeRevision(snapshot, metamodel, undefined, deferring);
  return changes.reduce((revision, change) => applyChange(revision, decodeChange(change, metamodel)), first);
}

/** Returns the encoded revision of a stored object, without decoding it if the snapshot is current. */
export function bytesOf(object: StoredObject, metamodel: Metamodel): Uint8Array {
  return object.changes.length === 0 ? object.snapshot : encodeRevision(revisionOf(object, metamodel));
}

export class Revisions {
  readonly position: number;
  readonly lineage: Lineage;

  constructor(
    readonly sql: Sql,
    readonly repo: number,
    metadata: RepositoryMetadata,
    readonly point: pb.Point,
    readonly metamodel: Metamodel = metadata.packages.at(point, metadata.branches),
  ) {
    this.position = point.position;
    this.lineage = new Lineage(sql, repo, metadata.branches.lineage(point));
  }

  /** Returns those of the objects that exist at this point. */
  async get(ids: readonly string[]): Promise<Map<string, Revision>> {
    const found = new Map<string, Revision>();
    for await (const page of this.byId(ids)) for (const x of page) found.set(x.id, revisionOf(x, this.metamodel));
    return found;
  }

  /** Yields those of the objects that exist at this point in their stored form, a page at a time. */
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

  /**
   * Filters out ids that certainly do not exist. The ids that one client generates sort next to each other, so a single
   * range probe for each page usually shows that none of the page's ids has ever been used.
   */
  async withoutUnusedRanges(ids: readonly string[]): Promise<string[]> {
    const pages = [...pagesOf(ids)].filter((page) => page.length > 0);
    const lows = pages.map((page) => page.reduce((a, b) => (a < b ? a : b)));
    const highs = pages.map((page) => page.reduce((a, b) => (a > b ? a : b)));
    const rows = this.lineage.across(
      (segment) => this.sql`select from orrery.revisions where ${segment.visible()} and id between low and high`,
    );
    const used = await this.sql<{ page: number }[]>`
      select page from unnest(${lows}::text[], ${highs}::text[]) with ordinality ranges (low, high, page),
        lateral (select from (${rows}) rows limit 1) found`;
    return used.flatMap(({ page }) => pages[page - 1] ?? []);
  }

  /** Yields the objects in a resource, a page at a time. */
  inResource(owningNode: string): AsyncIterable<StoredObject[]> {
    return this.scan(() => this.sql`home = ${owningNode}`);
  }

  /** Yields the objects of exactly one class, a page at a time. */
  byClass(number: number): AsyncIterable<StoredObject[]> {
    return this.scan(() => this.sql`class = ${number}`);
  }

  async nodesIn(folder: string, name?: string): Promise<string[]> {
    if (name?.includes("\0") || !isObjectId(folder)) return [];
    const named = (): Fragment => (name === undefined ? this.sql`name is not null` : this.sql`name = ${name}`);
    const rows = await this.residents(() => this.sql`home = ${folder} and ${named()}`);
    return rows.map((row) => row.id);
  }

  /** Returns the roots of resources that are also contained in an object, each with its container. */
  crossResourceRoots(): Promise<{ id: string; container: string }[]> {
    return this.residents(() => this.sql`container is not null`);
  }

  /** Returns every object that has ever had a one-way reference to one of these. */
  async referrers(ids: readonly string[]): Promise<string[]> {
    const sources = new Set<string>();
    for (const page of pagesOf(ids)) {
      const found = this.lineage.across(
        (segment) =>
          this.sql`select distinct source from orrery.refs where ${segment.visible()} and target = wanted.id`,
      );
      const rows = await this.sql<{ source: string }[]>`
        select source from unnest(${page}::text[]) wanted (id), lateral (${found}) found`;
      for (const { source } of rows) sources.add(source);
    }
    return [...sources];
  }

  /**
   * Returns the objects' changes after `position`, oldest first. The row of a creation has a snapshot instead of a
   * change.
   */
  async changesSince(ids: readonly string[], position: number): Promise<ChangeRow[]> {
    const pages: ChangeRow[][] = [];
    for (const page of pagesOf(ids)) {
      const later = this.lineage.across(
        (segment) => this.sql`
          select position, change, case when kind = 'create' then snapshot end as snapshot from orrery.revisions
          where ${segment.visible()} and id = wanted.id and position > ${position} and kind <> 'rehome' offset 0`,
      );
      pages.push(
        await this.sql<ChangeRow[]>`
          select wanted.id, later.*, (
            select author from orrery.events where repo = ${this.repo} and position = later.position and part = 0
          )
          from unnest(${page}::text[]) wanted (id), lateral (${later}) later
          order by later.position`,
      );
    }
    return pages.flat();
  }

  /** Returns the objects that have a matching residency which lasts up to this point. */
  private residents(matches: () => Fragment): Promise<{ id: string; container: string }[]> {
    const found = this.lineage.across(
      (segment) => this.sql`
        select id, container from orrery.revisions residency
        where ${segment.within()} and ${matches()} and ${segment.ended()} is null`,
    );
    return this.sql`${found}`;
  }

  /**
   * Yields the matching objects in the order of their ids. A residency on an ancestor branch may have ended on a later
   * branch, so each object's newest row decides. No connection is held between pages, so a slow reader blocks nobody.
   */
  private async *scan(matches: () => Fragment): AsyncIterable<StoredObject[]> {
    type Row = NewestRow & { belongs: boolean };
    const pageAfter = (id: string): Promise<Row[]> => {
      const each = this.lineage.across(
        (segment) => this.sql`
          select id from orrery.revisions where ${segment.present()} and entered and ${matches()} and id > ${id}
          order by id limit ${ROWS_PER_QUERY}`,
      );
      const inherits = this.lineage.points.length > 1;
      const wanted = inherits
        ? this.sql`select distinct id from (${each}) ids order by id limit ${ROWS_PER_QUERY}`
        : each;
      return this.sql<Row[]>`
        select wanted.id, home, changed as position, snapshot, kind <> 'delete' and ${matches()} as belongs
        from (${wanted}) wanted, lateral (${this.newest()}) newest
        order by wanted.id`.execute();
    };
    for (let next: Promise<Row[]> | undefined = pageAfter(""); next;) {
      const rows: Row[] = await next;
      const last = rows[ROWS_PER_QUERY - 1];
      next = last && pageAfter(last.id);
      // The database reads the next page while this one is sent. If the reader stops, nobody awaits that query.
      next?.catch(() => undefined);
      yield await this.complete(rows.filter((row) => row.belongs));
    }
  }

  /** Finds the snapshot and the changes for the rows that have no snapshot of their own. */
  private async complete(rows: readonly NewestRow[]): Promise<StoredObject[]> {
    const chains = new Map<string, Uint8Array[]>();
    for (const row of rows) if (!row.snapshot) chains.set(row.id, []);
    if (chains.size > 0) {
      const chain = this.lineage.across(
        (segment) => this.sql`
          select position, coalesce(snapshot, change) as bytes from orrery.revisions
          where ${segment.visible()} and id = wanted.id and position >= start.position offset 0`,
      );
      const chainRows = await this.sql<{ id: string; bytes: Uint8Array }[]>`
        select wanted.id, bytes
        from unnest(${[...chains.keys()]}::text[]) wanted (id),
          lateral (${this.lastWhere(() => this.sql`snapshot is not null`)}) start, lateral (${chain}) chain
        order by chain.position`;
      for (const { id, bytes } of chainRows) chains.get(id)?.push(bytes);
    }
    return rows.map(({ id, home: owningNode, position, snapshot }) => {
      if (snapshot) return { id, owningNode, position, snapshot, changes: NO_CHANGES };
      const [first, ...changes] = chains.get(id) as [Uint8Array, ...Uint8Array[]];
      return { id, owningNode, position, snapshot: first, changes };
    });
  }

  /** Selects the newest row of the object `wanted.id`, and as `changed` the position of its last real change. */
  private newest(): Fragment {
    const changed = (): Fragment => this.lastWhere(() => this.sql`kind <> 'rehome'`);
    return this.lineage.newest(
      (segment) => this.sql`
        select position, home, class, kind, snapshot,
          case when kind <> 'rehome' then position else (${changed()}) end as changed
        from orrery.revisions where ${segment.visible()} and id = wanted.id`,
    );
  }

  /** Selects the position of the newest matching row of the object `wanted.id`. */
  private lastWhere(matches: () => Fragment): Fragment {
    return this.lineage.newest(
      (segment) => this.sql`
        select position from orrery.revisions where ${segment.visible()} and id = wanted.id and ${matches()}`,
    );
  }
}

/**
 * Splits ids into pages. Malformed ids are dropped: they name no object, and PostgreSQL would refuse one with a NUL.
 */
function* pagesOf(ids: readonly string[]): Iterable<string[]> {
  for (let start = 0; start < ids.length; start += ROWS_PER_QUERY) {
    yield ids.slice(start, start + ROWS_PER_QUERY).filter(isObjectId);
  }
}

/** Decodes a row of `changesSince`. */
export function decodeChangeRow(
  { change, snapshot }: Pick<RevisionRow, "change" | "snapshot">,
  metamodel: Metamodel,
): Change {
  return change ? decodeChange(change, metamodel) : creationOf(decodeRevision(snapshot as Uint8Array, metamodel));
}
