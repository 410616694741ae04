/**
 * The leases by which lock-managers lead repositories. The store keeps them so that a lock-manager needs no database.
 */
import type { internal } from "@orrery/protocol";
import type { Sql } from "../../storage/database.js";

export async function leadLocks(
  sql: Sql,
  { replica, resign }: internal.LeadLocksRequest,
): Promise<internal.LeadLocksResponse> {
  if (resign) {
    await sql`delete from orrery.lock_leaders where holder = ${replica}`;
    return { repositories: [] };
  }
  // `order by key` keeps two replicas that ask at the same time from deadlocking on each other's rows. Losing a renewal
  // is harmless, so the statement turns off `synchronous_commit` and waits for neither the disk nor a standby.
  const repositories = await sql<internal.LedRepository[]>`
    with led as (
      insert into orrery.lock_leaders as kept
      select key, ${replica}, now() + interval '3 seconds' from orrery.repositories
      where name is not null and not exists (
        select from orrery.lock_leaders where repo = key and holder <> ${replica} and expires >= now()
      )
      order by key
      on conflict (repo) do update set holder = excluded.holder, expires = excluded.expires
      where kept.holder = excluded.holder or kept.expires < now()
      returning repo, set_config('synchronous_commit', 'off', true)
    )
    select name, incarnation, position from led join orrery.repositories on key = repo`;
  return { repositories };
}
