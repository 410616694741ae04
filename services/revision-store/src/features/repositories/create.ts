import { randomBytes } from "node:crypto";
import { OrreryError, pb } from "@orrery/protocol";
import { EMPTY_LOG, Group, type Writer } from "../../leader/group.js";
import { HeadCache } from "../../leader/head-cache.js";
import { expiry } from "../../leader/leases.js";
import { violates, type Sql } from "../../storage/database.js";
import { checkName } from "../../storage/repositories.js";

/** Creates a repository with its first event, and reserves its lease for the replica `leader`. */
export async function createRepository(sql: Sql, name: string, leader: string): Promise<pb.Repository> {
  checkName(name);
  const incarnation = randomBytes(8).toString("hex");
  const body = { $case: "repositoryChanged", value: { stopped: false } } as const;
  try {
    await sql.begin(async (transaction) => {
      const [writer] = await transaction<[Writer]>`
        insert into orrery.repositories (name, incarnation) values (${name}, ${incarnation}) returning key, epoch`;
      await transaction`insert into orrery.store_leaders values (${writer.key}, ${leader}, ${expiry(transaction)})`;
      const group = new Group(transaction, writer, EMPTY_LOG, new HeadCache());
      await group.add(pb.Event.fromPartial({ position: 1, time: Date.now(), body }));
      await group.store();
    });
  } catch (thrown) {
    if (!violates(thrown, "repositories_name")) throw thrown;
    throw new OrreryError("ALREADY_EXISTS", `There is already a repository "${name}". Choose another name.`);
  }
  return { name, incarnation, position: 1, stopped: false, leader };
}
