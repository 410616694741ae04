/**
 * Reads all objects of a resource or a class, a page at a time. No connection is held between pages, so a slow reader
 * blocks nobody.
 *
 * The index of residencies gives a page's ids. A residency on an ancestor branch may have ended on a later branch, so
 * each object's newest chain decides whether it belongs. Looking up that chain for each id is most of the work. But the
 * objects of a large model were mostly created together, and few have changed often. If the range of a page's ids has
 * hardly more rows than the page has objects, the whole range is read in one pass instead.
 */
import type { Fragment } from "postgres";
import { chainsIn, isPlaced, storedObjectOf, type ChainRow, type StoredObject } from "./chains.js";
import type { Sql } from "./database.js";
import type { Lineage } from "./lineage.js";
import { stemOf } from "./tables.js";

export const ROWS_PER_QUERY = 4096;
/** Up to this many rows, one pass over a page's range is cheaper than a lookup for each object. */
const MAX_ROWS_IN_RANGE = 1.5 * ROWS_PER_QUERY;

type Row = ChainRow & { belongs: boolean | null };

interface Page {
  readonly chains: readonly Row[][];
  /** The page's last stem, unless the scan ends here. */
  readonly last: string | undefined;
}

/** The ids of a page, the number of its objects, and the number of rows between those ids. */
interface Range {
  readonly low: string;
  readonly high: string;
  readonly last: string;
  readonly objects: number;
  readonly rows: number;
}

export class Scan {
  private isDense = true;

  constructor(
    private readonly sql: Sql,
    private readonly lineage: Lineage,
    private readonly matches: () => Fragment,
  ) {}

  /** Yields the pages in the order of their stems. The objects within a page have no order. */
  async *pages(): AsyncIterable<StoredObject[]> {
    // Most scans have only one page, and should need only one query.
    for (let next: Promise<Page> | undefined = this.lookUpEach(""); next;) {
      const { chains, last }: Page = await next;
      // A space sorts before every character of an id, so this is where the next stem can begin.
      next = last === undefined ? undefined : this.pageFrom(`${last} `);
      // The database reads the next page while this one is sent. If the reader stops, nobody awaits that query.
      next?.catch(() => undefined);
      yield chains
        .filter((chain) => chain.findLast(isPlaced)?.belongs)
        .map((chain) => storedObjectOf(chain) as StoredObject);
    }
  }

  private async pageFrom(stem: string): Promise<Page> {
    const page = this.isDense ? await this.readRange(stem) : undefined;
    this.isDense = page !== undefined;
    return page ?? this.lookUpEach(stem);
  }

  private async lookUpEach(stem: string): Promise<Page> {
    const rows = await this.sql<Row[]>`
      select wanted.id, ${this.columns()}
      from (${this.idsFrom(stem)}) wanted, lateral (${this.lineage.newestChain()}) chain order by wanted.stem`.execute();
    const chains = chainsIn(rows);
    const last = chains[ROWS_PER_QUERY - 1]?.[0];
    return { chains, last: last && stemOf(last.id) };
  }

  /** Returns undefined if the range of the page's ids has too many rows. */
  private async readRange(stem: string): Promise<Page | undefined> {
    const { sql, lineage } = this;
    const inRange = lineage.across(
      (segment) => sql`select from orrery.revisions where ${segment.visible()} and id between low and high`,
    );
    const [{ low, high, last, objects, rows }] = await sql<[Range]>`
      select *, (select count(*) from (select from (${inRange}) rows limit ${MAX_ROWS_IN_RANGE + 1}) some_rows) as rows
      from (
        select min(id) as low, max(id) as high, max(stem) as last, count(*) as objects from (${this.idsFrom(stem)}) ids
      ) page`.execute();
    if (objects === 0) return { chains: [], last: undefined };
    if (rows > MAX_ROWS_IN_RANGE) return undefined;
    // Ids of different lengths do not sort as their stems do, so the range may have objects of other pages.
    const ids = (): Fragment => sql`id between ${low} and ${high} and left(id, -1) between ${stem} and ${last}`;
    return {
      chains: chainsIn(await sql<Row[]>`select id, ${this.columns()} from (${lineage.newestChains(ids)}) chains`),
      last: objects < ROWS_PER_QUERY ? undefined : last,
    };
  }

  /** Selects the ids of a page. It ends with a whole stem, because the indexes have no order within one. */
  private idsFrom(stem: string): Fragment {
    const { sql, lineage } = this;
    const each = lineage.across(
      (segment) => sql`
        select left(id, -1) as stem, id from orrery.revisions
        where ${segment.present()} and entered and ${this.matches()} and left(id, -1) >= ${stem}
        order by stem fetch first (${ROWS_PER_QUERY}::bigint) rows with ties`,
    );
    if (lineage.points.length === 1) return each;
    return sql`
      select distinct stem, id from (${each}) ids order by stem fetch first (${ROWS_PER_QUERY}::bigint) rows with ties`;
  }

  /** The driver reads a float8 as it comes, and a bigint from its text. */
  private columns(): Fragment {
    return this.sql`base::float8, position::float8, home, bytes, ${this.matches()} as belongs`;
  }
}
