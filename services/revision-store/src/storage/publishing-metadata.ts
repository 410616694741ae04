import { pb } from "@orrery/protocol";
import type { Sql } from "./database.js";

/** Whether a repository publishes readable events. */
export interface Publishing {
  readonly readable: boolean;
  /** The position of the event that made this setting, or 0 if it has never been changed. */
  readonly since: number;
}

export const DEFAULT_PUBLISHING: Publishing = { readable: false, since: 0 };

export function publishingAfter(before: Publishing, { body, position }: pb.Event): Publishing {
  return body?.$case === "eventPublishingChanged" ? { readable: body.value.readable, since: position } : before;
}

/** Reads the setting at a position without the rest of the metadata, whose packages can be large. */
export async function readPublishing(sql: Sql, repo: number, position: number): Promise<Publishing> {
  // `position + 0` keeps the planner off the primary key, so that it uses the small index of the metadata's events.
  const [row] = await sql<{ outline: Uint8Array }[]>`
    select outline from orrery.events
    where repo = ${repo} and outline <> '' and kind = 'eventPublishingChanged' and position + 0 <= ${position}
    order by position + 0 desc limit 1`;
  return row ? publishingAfter(DEFAULT_PUBLISHING, pb.Event.decode(row.outline)) : DEFAULT_PUBLISHING;
}
