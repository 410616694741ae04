/**
 * Builds SQL over the rows that are visible at a point.
 *
 * Creating a branch copies nothing. A point therefore sees its own branch's rows up to its position, and each
 * ancestor's rows up to where the next branch forked. Each of these ranges is a segment of the lineage. Positions rise
 * along the lineage, so the visible row with the highest position is the current one.
 *
 * A residency is the range of positions during which an object is in one place. It begins with a row that is marked
 * `entered`, and ends at that row's `until` or when a later branch moves or deletes the object.
 */
import type { pb } from "@orrery/protocol";
import type { Fragment } from "postgres";
import type { Sql } from "./database.js";

/** One branch's share of a lineage, as SQL for a table with the columns `repo`, `branch` and `position`. */
export interface Segment {
  /** The condition that a row belongs to this segment. */
  visible(): Fragment;
  /**
   * The same condition with `position + 0`, which no index can serve. It keeps the planner off the primary key, which
   * covers all history, so that it uses one of the partial indexes of `revisions`.
   */
  within(): Fragment;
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

  /** Selects the row with the highest `position` in any segment. The query must end with its `where` clause. */
  newest(select: (segment: Segment) => Fragment): Fragment {
    const each = this.across((segment) => this.sql`${select(segment)} order by position desc limit 1`);
    return this.points.length === 1 ? each : this.sql`select * from (${each}) found order by position desc limit 1`;
  }

  private segment({ branch, position }: pb.Point, index: number): Segment {
    const { sql, repo } = this;
    const within = (): Fragment => sql`repo = ${repo} and branch = ${branch} and position + 0 <= ${position}`;
    const own = (): Fragment => sql`case when residency.until <= ${position} then residency.until end`;
    const moves = (later: Segment): Fragment =>
      sql`select position from orrery.revisions where ${later.visible()} and id = residency.id and (entered or kind = 'delete')`;
    return {
      visible: () => sql`repo = ${repo} and branch = ${branch} and position <= ${position}`,
      within,
      present: () => sql`${within()} and (until is null or until > ${position})`,
      ended: () => {
        if (index === 0) return own();
        const later = new Lineage(sql, repo, this.points.slice(0, index));
        return sql`least(${own()}, (select min(position) from (${later.across(moves)}) moves))`;
      },
    };
  }
}
