/** Backups, and the checking and mending of projections. Any replica does these, for a stopped repository too. */
import { backupMethods, operatorMethods, storeSubjects, type GrpcMethod, type pb } from "@orrery/protocol";
import { decodeRequest } from "../../api/calls.js";
import type { StoreFeature } from "../../api/feature.js";
import type { Replica } from "../../leader/leadership.js";
import { askToRefresh } from "../../leader/peers.js";
import { listRepositories } from "../../storage/repositories.js";
import { exportRepository } from "./export.js";
import { importRepository } from "./import.js";
import { rebuildProjections } from "./rebuild.js";
import { verify } from "./verify.js";

export const backup: StoreFeature = {
  start(replica, endpoints) {
    const serve = <Request, Response>(
      method: GrpcMethod<Request, Response>,
      answer: (request: Request, signal: AbortSignal) => Promise<Response>,
    ): void =>
      endpoints.serve(storeSubjects.catalog(method), async (payload, { signal }) =>
        method.responseSerialize(await answer(decodeRequest(method.requestDeserialize, payload), signal)),
      );

    const { exportRepository: exporting, importRepository: importing } = backupMethods;
    endpoints.serveStream(storeSubjects.catalog(exporting), async function* (payload) {
      const { name } = decodeRequest(exporting.requestDeserialize, payload);
      for await (const body of exportRepository(replica, name)) {
        yield exporting.responseSerialize({ record: { body } });
      }
    });
    serve(importing, async (request, signal) => {
      await importRepository(replica, request, signal);
      return { repository: await awaitLeader(replica, request.name) };
    });
    serve(operatorMethods.verify, ({ name }, signal) => verify(replica, name, signal));
    serve(operatorMethods.rebuild, async ({ name }, signal) => {
      const position = await rebuildProjections(replica.sql, name, signal);
      // What the leader has cached came from the old rows.
      await replica.sql`update orrery.repositories set epoch = epoch + 1 where name = ${name}`;
      await awaitLeader(replica, name);
      return { position };
    });
    return undefined;
  },
};

/** So that the caller's next commit finds a leader with the new epoch. */
async function awaitLeader({ sql, bus }: Replica, name: string): Promise<pb.Repository | undefined> {
  const repository = (await listRepositories(sql)).find((each) => each.name === name);
  if (repository?.leader) await askToRefresh(bus, repository.leader);
  return repository;
}
