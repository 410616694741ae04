import { createHash } from "node:crypto";
import { isLargeId } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { Sql } from "../../storage/database.js";

export interface StoredContent extends pb.LargeObject {
  readonly key: string;
  /** Whether a commit has used the content, so that it is never removed. */
  readonly kept: boolean;
  /** Whether the user has uploaded or claimed it within the grace period. */
  readonly claimed: boolean;
}

/** The completely uploaded large objects of one repository, together with one user's claims on them. */
export class RepositoryContent {
  private readonly claimant: Uint8Array;

  constructor(
    private readonly sql: Sql,
    private readonly repo: number,
    user: string,
  ) {
    this.claimant = createHash("sha256").update(user).digest();
  }

  /** Returns the content with these ids. Missing content is left out. */
  async find(ids: readonly string[]): Promise<Map<string, StoredContent>> {
    const rows = await this.sql<StoredContent[]>`
      select key, id, size, is_text as text, used is null as kept,
        exists (select from orrery.content_claims where content = key and claimant = ${this.claimant}::bytea) as claimed
      from orrery.contents where repo = ${this.repo}::integer and id = any(${ids.filter(isLargeId)}::text[])`;
    return new Map(rows.map((row) => [row.id, row]));
  }

  /**
   * Restarts the content's grace period and lets the user commit it. Returns the keys of the content that still exists.
   */
  async claim(keys: readonly string[]): Promise<Set<string>> {
    if (keys.length === 0) return new Set();
    const rows = await this.sql<{ key: string }[]>`
      with present as (
        select key, used from orrery.contents where key = any(${keys}::text[]::uuid[]) order by key for no key update
      ), renewed as (
        update orrery.contents set used = now() where key = any(array(select key from present where used is not null))
      )
      insert into orrery.content_claims select key, ${this.claimant}::bytea, now() from present
      on conflict (content, claimant) do update set used = now()
      returning content as key`;
    return new Set(rows.map(({ key }) => key));
  }

  /**
   * Marks all of the content as kept, or none of it if the sweeper has removed some. Row locks decide a race with the
   * sweeper, and are taken in the order of the keys to avoid deadlocks.
   */
  async keep(keys: readonly string[]): Promise<boolean> {
    if (keys.length === 0) return true;
    const kept = await this.sql`
      with present as (
        select key from orrery.contents where key = any(${keys}::text[]::uuid[]) order by key for no key update
      )
      update orrery.contents set used = null
      where key = any(array(select key from present)) and (select count(*) from present) = ${keys.length}::integer`;
    return kept.count === keys.length;
  }
}

export function isSame(stored: pb.LargeObject | undefined, wanted: pb.LargeObject): stored is StoredContent {
  return stored?.id === wanted.id && stored.size === wanted.size && stored.text === wanted.text;
}
