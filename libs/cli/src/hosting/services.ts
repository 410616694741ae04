/** The services, for `up`, `serve`, `status` and the tests alike. This file loads none of them until it is started. */
import { join } from "node:path";
import type { Logger, Settings } from "@orrery/runtime";
import { packageRoot } from "../disk/package-root.js";
import { DEFAULT_URL } from "../arguments/options.js";

export interface RunningService {
  /** Where it listens, if it does. */
  readonly port?: number;
  /** Why it cannot do its work at the moment. */
  problem?(): string | undefined;
  /** What keeps the service as a whole from its work, beyond this replica's own problem. Only `status` asks. */
  diagnose?(): Promise<string | undefined>;
  stop(): Promise<void>;
}

/** What every service is given, beside the settings that it asks for. */
interface Common {
  readonly logger: Logger;
  /** The services whose health the status tells. */
  readonly services: readonly string[];
  /** Of the services that this process has started before it. */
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

/** In the order in which they start. */
export const SERVICES = {
  "revision-store": service(
    [...BUS, "postgresUrl", "streamReplicas", "streamMaxBytes", "uploadGraceSeconds"],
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
    async () => (await import("@orrery/session")).startSession,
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

/** An installation needs all of these. The others are clients of the session service, and get no way into NATS. */
export const BUS_SERVICES = SERVICE_NAMES.filter((name) => SERVICES[name].settings.includes("natsUrl"));
