/**
 * The list of services that `up`, `serve`, `status` and the tests share. A service's code is loaded only when it is
 * started.
 */
import { join } from "node:path";
import type { Logger, Settings } from "@orrery/runtime";
import { packageRoot } from "../disk/package-root.js";
import { DEFAULT_URL } from "../arguments/options.js";

export interface RunningService {
  /** The port on which the service listens, if it does. */
  readonly port?: number;
  /** Returns the reason why this replica cannot work at the moment, if there is one. */
  problem?(): string | undefined;
  /** Returns a problem that affects the service as a whole, not just this replica. Only `status` calls it. */
  diagnose?(): Promise<string | undefined>;
  stop(): Promise<void>;
}

/** What every service receives in addition to the settings that it asks for. */
interface Common {
  readonly logger: Logger;
  /** The services whose health `status` reports. */
  readonly services: readonly string[];
  /** The ports of the services that this process has already started. */
  readonly ports: Readonly<Partial<Record<string, number>>>;
}

const BUS = ["natsUrl", "namespace"] as const;
const OIDC = ["oidcIssuer", "oidcClientId", "oidcClientSecret", "oidcScope"] as const;

export interface Service {
  readonly settings: readonly (keyof Settings)[];
  start(options: Common & Settings): Promise<RunningService>;
}

function service<Name extends keyof Settings>(
  settings: readonly Name[],
  load: () => Promise<(options: Common & Pick<Settings, NoInfer<Name>>) => Promise<RunningService>>,
): Service {
  return { settings, start: async (options) => (await load())(options) };
}

/** Returns the program in which the session service runs imports and exports. */
export function fileWorkerPath(): string {
  return join(packageRoot(), "dist", "file-worker.js");
}

/** The services, in the order in which they start. */
export const SERVICES = {
  "revision-store": service(
    [...BUS, "postgresUrl", "streamReplicas", "streamMaxBytes", "uploadGraceSeconds", "searchIndexMib"],
    async () => (await import("@orrery/revision-store")).startRevisionStore,
  ),
  "lock-manager": service(
    [...BUS, "sessionLeaseMs"],
    async () => (await import("@orrery/lock-manager")).startLockManager,
  ),
  security: service([...BUS, "postgresUrl"], async () => (await import("@orrery/security")).startSecurity),
  session: service(
    [
      ...BUS,
      "host",
      "port",
      "operatorToken",
      "maxCommitMib",
      "tlsCertificate",
      "tlsKey",
      "allowPlainText",
      "allowUnsecured",
    ],
    async () => {
      const { startSession } = await import("@orrery/session");
      return (options) => startSession({ ...options, fileWorker: fileWorkerPath() });
    },
  ),
  explorer: service(
    ["host", "explorerPort", "explorerOrigin", "serverUrl", "allowPlainText", "allowUnsecured", ...OIDC],
    async () => {
      const { startExplorer } = await import("@orrery/explorer");
      const assets = join(packageRoot(), "dist", "explorer");
      return ({
        ports: { session },
        serverUrl = session ? `orrery://127.0.0.1:${session}` : DEFAULT_URL,
        ...options
      }) => startExplorer({ ...options, serverUrl, assets });
    },
  ),
};

export type ServiceName = keyof typeof SERVICES;

export const SERVICE_NAMES = Object.keys(SERVICES) as ServiceName[];

/** The services that use NATS, all of which an installation needs. The others are clients of the session service. */
export const BUS_SERVICES = SERVICE_NAMES.filter((name) => SERVICES[name].settings.includes("natsUrl"));
