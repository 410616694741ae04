import { randomBytes } from "node:crypto";
import { connectBus } from "@orrery/bus";
import { operatorMethods, pb, storeSubjects } from "@orrery/protocol";
import { explain, requireOwnSessions, type Logger } from "@orrery/runtime";
import { decodeRequest } from "./api/calls.js";
import { Endpoints } from "./api/endpoints.js";
import { FEATURES } from "./api/feature.js";
import { Reads } from "./api/reads.js";
import { diagnose } from "./features/repositories/diagnosis.js";
import { DurableHeads } from "./leader/durable-heads.js";
import { Leadership, type Replica } from "./leader/leadership.js";
import { REPLICA_PREFIX } from "./leader/leases.js";
import { announceVacancy, askToRefresh, lighterPeer } from "./leader/peers.js";
import { openPools, type Sql } from "./storage/database.js";
import { createRepository, deleteRepository, listRepositories, purge } from "./storage/repositories.js";
import { migrate } from "./storage/schema.js";

export interface RevisionStoreOptions {
  readonly postgresUrl: string;
  readonly natsUrl: string;
  readonly namespace: string;
  readonly logger: Logger;
  readonly streamReplicas?: number;
  readonly streamMaxBytes?: number;
  readonly uploadGraceSeconds?: number;
}

export interface RevisionStore {
  problem(): string | undefined;
  /** What keeps commits or events from flowing, at any replica. */
  diagnose(): Promise<string | undefined>;
  stop(): Promise<void>;
}

const CLOSE_TIMEOUT_SECONDS = 2;
/** How long reads in progress get to finish when the replica stops. */
const DRAIN_MS = 5000;

/** Resolves once the replica serves reads, and leads every repository that had no leader. */
export async function startRevisionStore(options: RevisionStoreOptions): Promise<RevisionStore> {
  const { postgresUrl, natsUrl, namespace, streamReplicas, streamMaxBytes, uploadGraceSeconds } = options;
  const id = REPLICA_PREFIX + randomBytes(6).toString("hex");
  const logger = options.logger.child({ replica: id });
  const { sql, leaseSql, barrierSql } = openPools(postgresUrl, id);
  const bus = await connectBus({ url: natsUrl, namespace, name: id });
  const uploadGraceMs = uploadGraceSeconds && uploadGraceSeconds * 1000;
  const heads = new DurableHeads(sql, barrierSql, bus);
  const replica: Replica = { id, sql, heads, bus, logger, streamReplicas, streamMaxBytes, uploadGraceMs };
  const endpoints = new Endpoints(bus, logger);
  const running: ({ stop(): void | Promise<void> } | undefined)[] = [];
  let leadership: Leadership | undefined;

  const stop = async (): Promise<void> => {
    endpoints.stop();
    await leadership?.stop();
    for (const part of running) await part?.stop();
    await bus.drain(DRAIN_MS);
    heads.stop();
    const closing = [sql, leaseSql, barrierSql].map((pool) => pool.end({ timeout: CLOSE_TIMEOUT_SECONDS }));
    await Promise.all([bus.close(), ...closing]);
  };

  try {
    await Promise.all([bus.requireJetStream(streamReplicas), requireOwnSessions(sql)]);
    await migrate(sql);
    leadership = new Leadership(replica, leaseSql);
    await leadership.refresh();
    const reads = new Reads(sql, heads, endpoints);
    for (const part of FEATURES) {
      part.reads?.(reads);
      running.push(part.start?.(replica, endpoints));
    }
    serveCatalog(endpoints, replica, leadership, reads, leaseSql);
    await bus.flush();
  } catch (thrown) {
    await stop();
    throw explain(thrown);
  }
  purge(replica);
  return { stop, problem: () => leadership.problem, diagnose: () => diagnose(replica) };
}

function serveCatalog(
  endpoints: Endpoints,
  replica: Replica,
  leadership: Leadership,
  reads: Reads,
  leaseSql: Sql,
): void {
  const { id, sql, bus } = replica;
  // The status needs this list when every other connection is taken by a commit that waits.
  endpoints.serve(storeSubjects.catalog(operatorMethods.listRepositories), async () =>
    pb.ListRepositoriesResponse.encode({ repositories: await listRepositories(leaseSql) }).finish(),
  );
  endpoints.serve(storeSubjects.catalog(operatorMethods.createRepository), async (payload) => {
    const { name } = decodeRequest(operatorMethods.createRepository.requestDeserialize, payload);
    const repository = await createRepository(sql, name, (await lighterPeer(sql, bus, id, 1)) ?? id);
    await (repository.leader === id ? leadership.refresh() : askToRefresh(bus, repository.leader));
    return pb.CreateRepositoryResponse.encode({ repository }).finish();
  });
  endpoints.serve(storeSubjects.catalog(operatorMethods.deleteRepository), async (payload) => {
    const { name } = decodeRequest(operatorMethods.deleteRepository.requestDeserialize, payload);
    await leadership.resign(await deleteRepository(sql, name));
    announceVacancy(bus);
    reads.forget(name);
    purge(replica);
    await bus.deleteEventStream(name);
    return pb.DeleteRepositoryResponse.encode({}).finish();
  });
}
