/** Creates, lists, stops, starts and deletes repositories. */
import { hasCode, operatorMethods } from "@orrery/protocol";
import type { StoreFeature } from "../../api/feature.js";
import { announceVacancy, askToRefresh, lighterPeer } from "../../leader/peers.js";
import { deleteRepository, purge } from "../../storage/repositories.js";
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
    const { id, sql, bus, heads } = replica;
    // `orrery status` needs this list even when waiting commits occupy every other connection.
    endpoints.serveCatalog(operatorMethods.listRepositories, async () => ({
      repositories: await heads.list(leaseSql),
    }));
    endpoints.serveCatalog(operatorMethods.createRepository, async ({ name }) => {
      const leader = (await lighterPeer(sql, bus, id, 1)) ?? id;
      const repository = await createRepository(sql, name, leader).catch(async (error: unknown) => {
        // The name may be taken by an earlier attempt that the standby has not confirmed.
        if (hasCode(error, "ALREADY_EXISTS")) await heads.find(name);
        throw error;
      });
      await (repository.leader === id ? leadership.refresh() : askToRefresh(bus, repository.leader));
      return { repository };
    });
    endpoints.serveCatalog(operatorMethods.deleteRepository, async ({ name }) => {
      const { key } = await heads.find(name);
      await deleteRepository(sql, key);
      await leadership.resign(key);
      announceVacancy(bus);
      reads.forget(name);
      purge(replica);
      await Promise.all([bus.deleteEventStream(name), bus.deleteEventStream(name, "readable")]);
      return {};
    });
    return undefined;
  },
};
