/** Creates, lists, stops, starts and deletes repositories. */
import { operatorMethods } from "@orrery/protocol";
import type { StoreFeature } from "../../api/feature.js";
import { announceVacancy, askToRefresh, lighterPeer } from "../../leader/peers.js";
import { deleteRepository, listRepositories, purge } from "../../storage/repositories.js";
import { createRepository } from "./create.js";

export const repositories: StoreFeature = {
  commands(commands, { lease: { name, incarnation, holder } }) {
    commands.serve(
      operatorMethods.updateRepository,
      (request, { state }, context) => {
        const stopped = request.stopped ?? state.stopped;
        const changes = stopped !== state.stopped;
        const { position } = changes ? context : state;
        return {
          response: { repository: { name, incarnation, leader: holder, position, stopped } },
          events: changes ? [{ body: { $case: "repositoryChanged", value: { stopped } } }] : [],
        };
      },
      { whileStopped: true },
    );
  },

  start({ replica, endpoints, leadership, reads, leaseSql }) {
    const { id, sql, bus } = replica;
    // `orrery status` needs this list even when waiting commits occupy every other connection.
    endpoints.serveCatalog(operatorMethods.listRepositories, async () => ({
      repositories: await listRepositories(leaseSql),
    }));
    endpoints.serveCatalog(operatorMethods.createRepository, async ({ name }) => {
      const repository = await createRepository(sql, name, (await lighterPeer(sql, bus, id, 1)) ?? id);
      await (repository.leader === id ? leadership.refresh() : askToRefresh(bus, repository.leader));
      return { repository };
    });
    endpoints.serveCatalog(operatorMethods.deleteRepository, async ({ name }) => {
      await leadership.resign(await deleteRepository(sql, name));
      announceVacancy(bus);
      reads.forget(name);
      purge(replica);
      await bus.deleteEventStream(name);
      return {};
    });
    return undefined;
  },
};
