/**
 * Builds SQL over the rows that are visible at a point.
 *
 * Creating a branch copies nothing. A point therefore sees its own branch's rows up to its position, and each
 * ancestor's rows up to where the next branch forked. Each of these ranges is a segment of the lineage. Positions rise
 * along the lineage, so the visible row with the highest position is the current one.
 *
 * A residency is the range of positions during which an object is in one place. It begins with a row that is marked
 * `entered`, and ends at that row's `until` or when a later branch moves or deletes the object.
 *
 * A chain is a snapshot of an object and the changes that build on it. All its rows have the snapshot's position as
 * their `base`, and so share one key in the index `revisions_chain`. Within a chain that index has no order.
 */
import type { pb } from "@orrery/protocol";
import type { Fragment } from "postgres";
import type { Sql } from "./database.js";

/** One branch's share of a lineage, as SQL for a table with the columns `repo`, `branch` and `position`. */
export interface Segment {
  /** The branch, and the position at which the segment ends. */
  readonly point: pb.Point;
  /** The condition that a row belongs to this segment. */
  visible(): Fragment;
  /** The condition that a row of `revisions` in this segment is of the object `wanted.id`, and not before `wanted.since`. */
  rowsFrom(): Fragment;
  /** The condition that a row is in this segment, and that the residency which it begins lasts to the segment's end. */
  present(): Fragment;
  /**
   * The position at which a residency ended, in this segment or a later one, or null if it lasts up to the point. The
   * query must give the row that begins it the alias `residency`.
   */
  ended(): Fragment;
}

export class Lineage {
  constructor(
    private readonly sql: Sql,
    private readonly repo: number,
    /** The point itself, followed by the fork point on each ancestor. */
    readonly points: readonly pb.Point[],
  ) {}

  /** Runs a query for each segment and combines the rows. */
  across(select: (segment: Segment) => Fragment): Fragment {
    const selects = this.points.map((point, index) => select(this.segment(point, index)));
    return selects.reduce((all, next) => this.sql`(${all}) union all (${next})`);
  }

  /** Selects the visible rows of the newest chain of the object `wanted.id`, in no particular order. */
  newestChain(): Fragment {
    const { sql } = this;
    const each = this.across(
      (segment) => sql`
        select ${this.chainColumns()} from orrery.revisions
        where ${segment.visible()} and id = wanted.id and base <= ${segment.point.position}
        order by base desc fetch first row with ties`,
    );
    return this.points.length === 1
      ? each
      : sql`select * from (${each}) found order by base desc fetch first row with ties`;
  }

  /**
   * Selects the same for every object whose id meets a condition, with the rows of one object after each other. It reads
   * the older chains too, so it suits only objects that have had few changes.
   */
  newestChains(ids: () => Fragment): Fragment {
    const { sql } = this;
    const all = this.across(
      (segment) => sql`select id, ${this.chainColumns()} from orrery.revisions where ${segment.visible()} and ${ids()}`,
    );
    return sql`
      select * from (select *, max(base) over (partition by id) as newest from (${all}) rows) chains
      where base = newest order by id`;
  }

  private chainColumns(): Fragment {
    return this.sql`
      base, coalesce(changed, position) as position, home, class, parent,
      case when kind <> 'delete' then coalesce(snapshot, change) end as bytes`;
  }

  private segment({ branch, position }: pb.Point, index: number): Segment {
    const { sql, repo } = this;
    const visible = (): Fragment => sql`repo = ${repo} and branch = ${branch} and position <= ${position}`;
    const own = (): Fragment => sql`case when residency.until <= ${position} then residency.until end`;
    const moves = (later: Segment): Fragment =>
      sql`select position from orrery.revisions where ${later.visible()} and id = residency.id and (entered or kind = 'delete')`;
    return {
      point: { branch, position },
      visible,
      // The subquery finds the chain that was current then. No row of an earlier chain can be that late.
      rowsFrom: () => sql`
        ${visible()} and id = wanted.id and position >= wanted.since and base <= ${position} and base >= coalesce((
          select base from orrery.revisions where repo = ${repo} and branch = ${branch} and id = wanted.id and base <= wanted.since
          order by base desc limit 1
        ), 0)`,
      present: () => sql`${visible()} and (until is null or until > ${position})`,
      ended: () => {
        if (index === 0) return own();
        const later = new Lineage(sql, repo, this.points.slice(0, index));
        return sql`least(${own()}, (select min(position) from (${later.across(moves)}) moves))`;
      },
    };
  }
}
