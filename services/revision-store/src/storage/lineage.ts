/**
 * SQL over the rows that a point sees. A branch copies nothing, so those are its own rows up to the point, and each
 * ancestor's up to where the next branch left it. Positions rise along that line, so the newest row is the right one.
 */
import type { pb } from "@orrery/protocol";
import type { Fragment } from "postgres";
import type { Sql } from "./database.js";

/** One branch's stretch of a lineage, as conditions on a table with `repo`, `branch` and `position`. */
export interface Segment {
  /** The row is in it. */
  visible(): Fragment;
  /** The same, in a form that keeps the planner off the primary key, which has all history. */
  within(): Fragment;
  /** For a row that begins a stay: that is going on at the stretch's end. */
  present(): Fragment;
  /** For such a row, called `stay`: where it ended, there or on a later branch. Null: it goes on at the point. */
  ended(): Fragment;
}

export class Lineage {
  constructor(
    private readonly sql: Sql,
    private readonly repo: number,
    /** The point itself first. */
    readonly points: readonly pb.Point[],
  ) {}

  /** The rows that a query gives for all of the stretches. */
  across(select: (segment: Segment) => Fragment): Fragment {
    const selects = this.points.map((point, index) => select(this.segment(point, index)));
    return selects.reduce((all, next) => this.sql`(${all}) union all (${next})`);
  }

  /** The one with the highest `position`. The query must end in its conditions. */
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
