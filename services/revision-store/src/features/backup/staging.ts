import type { Group } from "../../leader/group.js";
import type { Replica } from "../../leader/leadership.js";
import { expiry } from "../../leader/leases.js";
import { purge } from "../../storage/repositories.js";

const STAGING_LEASE_SECONDS = 120;
const RENEWAL_MS = 10_000;

/**
 * Runs work on a repository that has no name, so that nobody sees it. Unless the work names it, it is purged like a
 * deleted one: afterwards, or if the replica dies, once its lease has run out.
 */
export async function withStagingRepository<Result>(
  replica: Replica,
  incarnation: string,
  work: (staging: Group["writer"]) => Promise<Result>,
): Promise<Result> {
  const { sql } = replica;
  const [{ key }] = await sql<[{ key: number }]>`
    with draft as (insert into orrery.repositories (incarnation) values (${incarnation}) returning key)
    insert into orrery.leases select key, 'draft', ${expiry(sql, STAGING_LEASE_SECONDS)} from draft returning repo as key`;
  const renew = (seconds: number): Promise<unknown> =>
    sql`
      update orrery.leases set expires = ${expiry(sql, seconds)}
      where repo = ${key} and holder = 'draft' and expires > now()`.catch(() => undefined);
  const timer = setInterval(() => void renew(STAGING_LEASE_SECONDS), RENEWAL_MS);
  try {
    return await work({ key, epoch: 0 });
  } finally {
    clearInterval(timer);
    await renew(0);
    purge(replica);
  }
}
