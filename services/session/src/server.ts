import { isIPv6 } from "node:net";
import * as grpc from "@grpc/grpc-js";
import { connectBus } from "@orrery/bus";
import { OrreryError, rightsMethods } from "@orrery/protocol";
import { gauge, type Logger } from "@orrery/runtime";
import { HealthImplementation } from "grpc-health-check";
import { Calls } from "./grpc/calls.js";
import { addContentService } from "./api/content-service.js";
import type { Context } from "./api/context.js";
import { serverCredentials, servesSecuredOnly, type Exposure } from "./grpc/exposure.js";
import { Feeds } from "./events/feed.js";
import { addFileService, type FileOptions } from "./api/file-service.js";
import { Forward } from "./api/forward.js";
import { Gate, type CheckToken } from "./auth/gate.js";
import { addHistoryService } from "./api/history-service.js";
import { addLockService } from "./api/lock-service.js";
import { observeCalls } from "./grpc/observation.js";
import { addOperatorService } from "./api/operator-service.js";
import { addPresenceService } from "./api/presence-service.js";
import { Presence } from "./events/presence.js";
import { addQueryService } from "./api/query-service.js";
import { addReflection } from "./grpc/reflection.js";
import { RevisionCache } from "./reads/revision-cache.js";
import { addRepositoryService } from "./api/repository-service.js";
import { addSecurityService } from "./api/security-service.js";
import { Security } from "./upstream/security.js";
import { Store } from "./upstream/store.js";

export interface SessionOptions extends Exposure, FileOptions {
  natsUrl: string;
  namespace: string;
  /** The port to listen on. With 0, a free port is chosen. */
  port: number;
  operatorToken: string;
  /**
   * Lowers the size limit of one commit, to fit the available memory. It is never below the limit for one message, so
   * only CommitLarge checks it.
   */
  maxCommitMib?: number;
  /** The services whose health GetStatus reports. */
  services: readonly string[];
  logger: Logger;
}

export interface SessionService {
  readonly port: number;
  stop(): Promise<void>;
}

const SERVER_OPTIONS: grpc.ServerOptions = {
  "grpc.max_receive_message_length": 64 * 1024 * 1024,
  "grpc.keepalive_time_ms": 30_000,
  // An SDK that is busy with a large model cannot answer a ping.
  "grpc.keepalive_timeout_ms": 120_000,
  "grpc.enable_channelz": 0,
  "grpc-node.flow_control_window": 4 * 1024 * 1024,
};
/** How long calls in progress get to finish when the service stops. */
const DRAIN_MS = 1000;
const SERVICE_NAMES = ["Repository", "History", "Lock", "Query", "Content", "File", "Presence", "Security", "Operator"];
const HEALTH_NAMES = ["", ...SERVICE_NAMES.map((name) => `orrery.v1.${name}Service`)];

const sessions = gauge("sessions", "Sessions that are attached to this replica.");
const cacheBytes = gauge("revision_cache_bytes", "The memory that the replica's cache of revisions holds.");

export async function startSession(options: SessionOptions): Promise<SessionService> {
  const credentials = serverCredentials(options);
  const bus = await connectBus({ url: options.natsUrl, namespace: options.namespace, name: "session" });
  const store = new Store(bus);
  const feeds = new Feeds(bus, store);
  const cache = new RevisionCache(bus, store, feeds);
  const calls = new Calls(options.logger);
  const security = new Security(bus);
  const checkToken: CheckToken = (scope, token) => security.ask(scope, rightsMethods.admit, { token });
  const { admit } = new Gate(checkToken, servesSecuredOnly(options));
  const forward = new Forward(store, calls, admit);
  const presence = new Presence(bus);
  const context: Context = { bus, store, security, feeds, cache, calls, forward, presence, admit, attached: new Set() };
  const health = new HealthImplementation(Object.fromEntries(HEALTH_NAMES.map((name) => [name, "SERVING"])));

  const server = new grpc.Server({ ...SERVER_OPTIONS, interceptors: [observeCalls(options.logger)] });
  addRepositoryService(server, context, options.maxCommitMib);
  addHistoryService(server, context);
  addLockService(server, context);
  addQueryService(server, context);
  addContentService(server, context);
  const stopWorkers = addFileService(server, context, options);
  addPresenceService(server, context);
  addSecurityService(server, context, options.operatorToken);
  addOperatorService(server, context, options.operatorToken, options.services);
  health.addToServer(server);
  addReflection(server);

  const port = await listen(server, options, credentials).catch(async (error: unknown) => {
    server.forceShutdown();
    await bus.close();
    throw error;
  });
  const tracked = [sessions.track(() => context.attached.size), cacheBytes.track(() => cache.bytes)];
  return {
    port,
    async stop() {
      for (const untrack of tracked) untrack();
      for (const name of HEALTH_NAMES) health.setStatus(name, "NOT_SERVING");
      feeds.close(new OrreryError("UNAVAILABLE", "The server is shutting down. Try again when it is back."));
      await stopWorkers();
      await drain(server);
      await bus.close();
    },
  };
}

function listen(
  server: grpc.Server,
  { host, port }: SessionOptions,
  credentials: grpc.ServerCredentials,
): Promise<number> {
  const address = `${isIPv6(host) ? `[${host}]` : host}:${port}`;
  return new Promise((resolve, reject) => {
    server.bindAsync(address, credentials, (cause, bound) => {
      if (!cause) return resolve(bound);
      const message = cause.message.includes("EADDRINUSE")
        ? `Port ${port} on ${host} is already in use. Stop the program that has it, or choose another port.`
        : `Cannot listen on ${address}: ${cause.message}. Choose another host or port.`;
      reject(new OrreryError("FAILED_PRECONDITION", message, { cause }));
    });
  });
}

async function drain(server: grpc.Server): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  await new Promise((resolve) => {
    timer = setTimeout(resolve, DRAIN_MS);
    server.tryShutdown(resolve);
  });
  clearTimeout(timer);
  server.forceShutdown();
}
