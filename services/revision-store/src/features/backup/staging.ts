import type { Writer } from "../../leader/group.js";
import { expiry } from "../../leader/leases.js";
import type { Replica } from "../../leader/replica.js";
import { purge } from "../../storage/repositories.js";

const STAGING_LEASE_SECONDS = 120;
const RENEWAL_MS = 10_000;

/**
 * Runs `work` on a staging repository, which has no name and is therefore invisible. Unless the work gives it a name,
 * it is purged like a deleted repository: afterwards, or once its lease has expired if the replica dies.
 */
export async function withStagingRepository<Result>(
  replica: Replica,
  incarnation: string,
  work: (staging: Writer) => Promise<Result>,
): Promise<Result> {
  const { sql } = replica;
  const [{ key }] = await sql<[{ key: number }]>`
    with draft as (insert into orrery.repositories (incarnation) values (${incarnation}) returning key)
    insert into orrery.store_leaders select key, 'draft', ${expiry(sql, STAGING_LEASE_SECONDS)} from draft returning repo as key`;
  const renew = (seconds: number): Promise<unknown> =>
    sql`
      update orrery.store_leaders set expires = ${expiry(sql, seconds)}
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
