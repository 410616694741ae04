/**
 * Reads the objects of one repository as they were at one point.
 *
 * Most queries here look up many ids at once, with `unnest` and a lateral subquery. A subquery that ends in `offset 0`
 * cannot be merged into the outer query, so PostgreSQL runs it as one index lookup for each id instead of choosing a
 * join that reads far more rows.
 */
import { applyChange, creationOf, decodeChange, decodeRevision, encodeRevision, patchRevision } from "@orrery/model";
import type { Change, Metamodel, Revision } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { Fragment } from "postgres";
import { chainsIn, storedObjectOf, type ChainRow, type StoredObject } from "./chains.js";
import type { Sql } from "./database.js";
import { Lineage } from "./lineage.js";
import type { RepositoryMetadata } from "./metadata.js";
import { unpack } from "./packed-objects.js";
import type { RevisionRow } from "./rows.js";
import { ROWS_PER_QUERY, Scan } from "./scan.js";
import { stemOf } from "./tables.js";

export type { StoredObject };

type ChangeRow = Pick<RevisionRow, "id" | "position" | "change" | "snapshot"> & { author: Uint8Array };

const MAX_PREFETCHED_IDS = 64;

export function isObjectId(id: string): boolean {
  return /^[\w-]{1,64}$/.test(id);
}

/** Decodes a stored object. With `deferring`, long lists of children stay encoded until they are used. */
export function revisionOf({ snapshot, changes }: StoredObject, metamodel: Metamodel, deferring = false): Revision {
  const first = decodeRevision(snapshot, metamodel, undefined, deferring);
  return changes.reduce((revision, change) => applyChange(revision, decodeChange(change, metamodel)), first);
}

/** Returns the encoded revision of a stored object, if possible without decoding it. */
export function bytesOf(object: StoredObject, metamodel: Metamodel): Uint8Array {
  const { snapshot, changes } = object;
  if (changes.length === 0) return snapshot;
  return patchRevision(snapshot, changes, metamodel) ?? encodeRevision(revisionOf(object, metamodel));
}

export class Revisions {
  readonly position: number;
  readonly lineage: Lineage;
  private readonly prefetched = new Map<string, StoredObject>();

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
      const known = page.every((id) => this.prefetched.has(id));
      yield known
        ? page.map((id) => this.prefetched.get(id) as StoredObject)
        : await this.read(this.sql`select unnest(${[...new Set(page)]}::text[]) as id`);
    }
  }

  /**
   * Reads a few objects and all that contains them in one query, so that `byId` need not ask for each level. It stops at
   * the containers in `held`. An object that has moved since its snapshot leads to its old container, which does no harm.
   * Spaces separate the ids in `held`. Returns the ids that it has read.
   */
  async prefetchUpward(ids: readonly string[], held: string): Promise<string[]> {
    if (ids.length === 0 || ids.length > MAX_PREFETCHED_IDS) return [];
    // The column `parent` has only the characters in which the container's id ends differently.
    const objects = await this.read(this.sql`
      with recursive upward (id) as (
        select unnest(${ids.filter(isObjectId)}::text[]) collate "C"
        union
        select above from upward wanted, lateral (${this.lineage.newestChain()}) chain,
          coalesce(rtrim(left(wanted.id, greatest(length(wanted.id) - length(parent), 0)) || parent), home) above
        where above <> '' and above <> all(string_to_array(${held}, ' '))
      )
      select id from upward`);
    for (const object of objects) this.prefetched.set(object.id, object);
    return objects.map(({ id }) => id);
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

  /** Returns the nodes in a folder that have any of these names, with one query. */
  async nodesNamed(folder: string, names: readonly string[]): Promise<string[]> {
    if (!isObjectId(folder)) return [];
    const found = this.lineage.across(
      (segment) => this.sql`
        select id from orrery.revisions residency
        where ${segment.visible()} and home = ${folder} and name = wanted.name and ${segment.ended()} is null offset 0`,
    );
    const rows = await this.sql<{ id: string }[]>`
      select id from unnest(${names.filter((name) => !name.includes("\0"))}::text[]) wanted (name), lateral (${found}) found`;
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
      // Each stem is looked up once, with the last characters of its targets.
      const endings = new Map<string, string>();
      for (const id of page) endings.set(stemOf(id), (endings.get(stemOf(id)) ?? "") + id.slice(-1));
      const found = this.lineage.across(
        (segment) => this.sql`
          select distinct source from orrery.refs
          where ${segment.visible()} and stem = wanted.stem and strpos(wanted.endings, right(target, 1)) > 0`,
      );
      const rows = await this.sql<{ source: string }[]>`
        select source
        from unnest(${[...endings.keys()]}::text[], ${[...endings.values()]}::text[]) wanted (stem, endings),
          lateral (${found}) found`;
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
          where ${segment.rowsFrom()} and kind <> 'rehome' offset 0`,
      );
      pages.push(
        await this.sql<ChangeRow[]>`
          select wanted.id, later.*, (
            select author from orrery.events where repo = ${this.repo} and position = later.position
          )
          from (select unnest(${page}::text[]) as id, ${position + 1}::bigint as since) wanted, lateral (${later}) later
          order by later.position`,
      );
    }
    return pages.flat().map((row) => {
      const { id, change, snapshot } = row;
      return { ...row, change: change && unpack(change, id), snapshot: snapshot && unpack(snapshot, id) };
    });
  }

  /** Returns the objects that have a matching residency which lasts up to this point. */
  private residents(matches: () => Fragment): Promise<{ id: string; container: string }[]> {
    const found = this.lineage.across(
      (segment) => this.sql`
        select id, container from orrery.revisions residency
        where ${segment.visible()} and ${matches()} and ${segment.ended()} is null`,
    );
    return this.sql`${found}`;
  }

  private scan(matches: () => Fragment): AsyncIterable<StoredObject[]> {
    return new Scan(this.sql, this.lineage, matches).pages();
  }

  /** Reads the objects whose distinct ids a query selects. */
  private async read(ids: Fragment): Promise<StoredObject[]> {
    const rows = await this.sql<ChainRow[]>`
      select wanted.id, base, position, home, bytes from (${ids}) wanted, lateral (${this.lineage.newestChain()}) chain`;
    return chainsIn(rows).flatMap((chain) => storedObjectOf(chain) ?? []);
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
