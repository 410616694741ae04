import { randomBytes } from "node:crypto";
import { connectBus, type Bus } from "@orrery/bus";
import { operatorMethods, pb, storeSubjects } from "@orrery/protocol";
import type { Logger } from "@orrery/runtime";
import { decodeRequest } from "./calls.js";
import { createRepository, deleteRepository, listRepositories, purgeDeleted } from "./catalog.js";
import { explain, openDatabase } from "./database.js";
import { Endpoints } from "./endpoints.js";
import { Leadership, type Replica } from "./leadership.js";
import { PARTS } from "./parts.js";
import { Reads } from "./reads.js";
import { migrate } from "./schema.js";

export interface RevisionStoreOptions {
  readonly postgresUrl: string;
  readonly natsUrl: string;
  readonly namespace: string;
  readonly logger: Logger;
}

const CONNECTIONS = 8;
const CLOSE_TIMEOUT_SECONDS = 2;

/** Resolves once the replica serves reads, and leads every repository that had no leader. */
export async function startRevisionStore(options: RevisionStoreOptions): Promise<{ stop(): Promise<void> }> {
  const { postgresUrl, natsUrl, namespace, logger } = options;
  const id = `revision-store-${randomBytes(6).toString("hex")}`;
  const bus: Bus = await connectBus({ url: natsUrl, namespace, name: id });
  const sql = openDatabase(postgresUrl, id, CONNECTIONS);
  const leaseSql = openDatabase(postgresUrl, id, 1);
  const replica: Replica = { id, sql, bus, logger };
  const endpoints = new Endpoints(bus, logger);
  const running: ({ stop(): void | Promise<void> } | undefined)[] = [];
  let leadership: Leadership | undefined;

  const stop = async (): Promise<void> => {
    await leadership?.stop();
    endpoints.stop();
    for (const part of running) await part?.stop();
    await Promise.all([bus.close(), ...[sql, leaseSql].map((pool) => pool.end({ timeout: CLOSE_TIMEOUT_SECONDS }))]);
  };

  try {
    await migrate(sql);
    leadership = new Leadership(replica, leaseSql);
    await leadership.refresh();
    const reads = new Reads(sql, endpoints);
    for (const part of PARTS) {
      part.reads?.(reads);
      running.push(part.start?.(replica, endpoints));
    }
    serveCatalog(endpoints, replica, leadership, reads);
    await bus.flush();
  } catch (thrown) {
    await stop();
    throw explain(thrown);
  }
  purge(replica);
  return { stop };
}

function serveCatalog(endpoints: Endpoints, replica: Replica, leadership: Leadership, reads: Reads): void {
  const { id, sql, bus } = replica;
  endpoints.serve(storeSubjects.catalog(operatorMethods.listRepositories), async () =>
    pb.ListRepositoriesResponse.encode({ repositories: await listRepositories(sql) }).finish(),
  );
  endpoints.serve(storeSubjects.catalog(operatorMethods.createRepository), async (payload) => {
    const repository = await createRepository(sql, decodeRequest(pb.CreateRepositoryRequest.decode, payload).name, id);
    await leadership.refresh();
    return pb.CreateRepositoryResponse.encode({ repository }).finish();
  });
  endpoints.serve(storeSubjects.catalog(operatorMethods.deleteRepository), async (payload) => {
    const { name } = decodeRequest(pb.DeleteRepositoryRequest.decode, payload);
    await leadership.resign(await deleteRepository(sql, name));
    reads.forget(name);
    purge(replica);
    await bus.deleteEventStream(name);
    return pb.DeleteRepositoryResponse.encode({}).finish();
  });
}

/** In the background, since a long history takes long to remove. What is left over goes at the next start. */
function purge({ sql, logger }: Replica): void {
  purgeDeleted(sql).catch((error: unknown) => logger.warn({ err: error }, "A deleted repository is not purged yet"));
}
