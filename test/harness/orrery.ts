import { randomUUID } from "node:crypto";
import { createLogger, withSettings, type Environment, type Settings } from "@orrery/runtime";
import { hostServices, type Host } from "../../libs/cli/src/hosting/host.js";
import { SERVICE_NAMES } from "../../libs/cli/src/hosting/services.js";
import { installationAt, type Installation } from "./installation.js";
import { provideServers, type Servers } from "./servers.js";

export interface Orrery extends Servers, Installation {
  port: number;
  explorerPort: number;
  /** Stops the services, runs `meanwhile`, and starts them again on the same ports. */
  restart(meanwhile?: () => Promise<void>): Promise<void>;
  stop(): Promise<void>;
}

/** Runs the services in this process, from their sources, on a database and a namespace of their own. */
export async function startOrrery(settings: Partial<Settings> = {}): Promise<Orrery> {
  const servers = await provideServers();
  const { operatorToken = randomUUID() } = settings;
  const env = withSettings({}, { ...servers, operatorToken, port: 0, explorerPort: 0, ...settings });
  let services = await startServices(env);
  const port = Number(services.ports.session);
  const explorerPort = Number(services.ports.explorer);
  return {
    ...servers,
    ...(await installationAt(`127.0.0.1:${port}`, operatorToken)),
    port,
    explorerPort,
    async restart(meanwhile) {
      await services.stop();
      await meanwhile?.();
      services = await startServices(withSettings(env, { port, explorerPort }));
    },
    stop: () => services.stop(),
  };
}

async function startServices(env: Environment): Promise<Host & { stop(): Promise<void> }> {
  const parts: { stop(): Promise<void> | void }[] = [];
  const host = await hostServices(SERVICE_NAMES, env, createLogger("test", "error"), {
    add(part) {
      parts.unshift(part);
      return part;
    },
  });
  return {
    ...host,
    async stop() {
      for (const part of parts.splice(0)) await part.stop();
    },
  };
}
