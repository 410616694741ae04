import { isIPv6 } from "node:net";
import * as grpc from "@grpc/grpc-js";
import { connectBus } from "@orrery/bus";
import { operatorMethods, OrreryError, repositoryMethods } from "@orrery/protocol";
import type { Logger } from "@orrery/runtime";
import { HealthImplementation } from "grpc-health-check";
import { Calls } from "./calls.js";
import { Feeds } from "./feed.js";
import { operatorService } from "./operator-service.js";
import { addReflection } from "./reflection.js";
import { repositoryService } from "./repository-service.js";
import { Store } from "./store.js";

export interface SessionOptions {
  natsUrl: string;
  namespace: string;
  host: string;
  /** 0: a free one. */
  port: number;
  operatorToken: string;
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
const HEALTH_NAMES = ["", "orrery.v1.RepositoryService", "orrery.v1.OperatorService"];

export async function startSession(options: SessionOptions): Promise<SessionService> {
  const bus = await connectBus({ url: options.natsUrl, namespace: options.namespace, name: "session" });
  const store = new Store(bus);
  const feeds = new Feeds(bus, store);
  const calls = new Calls(options.logger);
  const attached = new Set<object>();
  const health = new HealthImplementation(Object.fromEntries(HEALTH_NAMES.map((name) => [name, "SERVING"])));

  const server = new grpc.Server(SERVER_OPTIONS);
  server.addService(repositoryMethods, repositoryService({ store, feeds, calls, attached }));
  server.addService(operatorMethods, operatorService({ store, feeds, calls, attached, token: options.operatorToken }));
  health.addToServer(server);
  addReflection(server);

  const port = await listen(server, options).catch(async (error: unknown) => {
    server.forceShutdown();
    await bus.close();
    throw error;
  });
  return {
    port,
    async stop() {
      for (const name of HEALTH_NAMES) health.setStatus(name, "NOT_SERVING");
      feeds.close(new OrreryError("UNAVAILABLE", "The server is shutting down. Try again when it is back."));
      await drain(server);
      await bus.close();
    },
  };
}

function listen(server: grpc.Server, { host, port }: SessionOptions): Promise<number> {
  const address = `${isIPv6(host) ? `[${host}]` : host}:${port}`;
  return new Promise((resolve, reject) => {
    server.bindAsync(address, grpc.ServerCredentials.createInsecure(), (cause, bound) => {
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
