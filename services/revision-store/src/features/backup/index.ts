/**
 * Backs up and restores repositories, and verifies and rebuilds their projections. Any replica does this work, even for
 * a stopped repository.
 */
import { backupMethods, operatorMethods, storeSubjects, type pb } from "@orrery/protocol";
import type { StoreFeature } from "../../api/feature.js";
import { decodeRequest } from "../../commit/decode-request.js";
import { askToRefresh } from "../../leader/peers.js";
import type { Replica } from "../../leader/replica.js";
import { listRepositories } from "../../storage/repositories.js";
import { exportRepository } from "./export.js";
import { importRepository } from "./import.js";
import { rebuildProjections } from "./rebuild.js";
import { verify } from "./verify.js";

export const backup: StoreFeature = {
  start({ replica, endpoints }) {
    const { exportRepository: exporting, importRepository: importing } = backupMethods;
    endpoints.serveStream(storeSubjects.catalog(exporting), async function* (payload) {
      const { name } = decodeRequest(exporting.requestDeserialize, payload);
      for await (const body of exportRepository(replica, name)) {
        yield exporting.responseSerialize({ record: { body } });
      }
    });
    endpoints.serveCatalog(importing, async (request, signal) => {
      await importRepository(replica, request, signal);
      return { repository: await awaitLeader(replica, request.name) };
    });
    endpoints.serveCatalog(operatorMethods.verify, ({ name }, signal) => verify(replica, name, signal));
    endpoints.serveCatalog(operatorMethods.rebuild, async ({ name }, signal) => {
      // The repository may be missing only because of a deletion that the standby lacks.
      await replica.heads.find(name);
      const position = await rebuildProjections(replica.sql, name, signal);
      // The leader's cache came from the old rows. Ending its epoch makes it start again with an empty cache.
      await replica.sql`update orrery.repositories set epoch = epoch + 1 where name = ${name}`;
      await awaitLeader(replica, name);
      return { position };
    });
    return undefined;
  },
};

/** Waits until the repository's leader serves the new epoch, so that the caller's next commit finds a leader. */
async function awaitLeader({ sql, bus }: Replica, name: string): Promise<pb.Repository | undefined> {
  const repository = (await listRepositories(sql)).found.find((each) => each.name === name);
  if (repository?.leader) await askToRefresh(bus, repository.leader);
  return repository;
}
