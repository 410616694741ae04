/** The services, for `up`, `serve`, `status` and the tests alike. This file loads none of them until it is started. */
import type { Logger, Settings } from "@orrery/runtime";

export interface RunningService {
  /** Where it listens, if it does. */
  readonly port?: number;
  /** Why it cannot do its work at the moment. */
  problem?(): string | undefined;
  stop(): Promise<void>;
}

/** What every service is given, beside the settings that it asks for. */
type Common = Pick<Settings, "natsUrl" | "namespace"> & { logger: Logger; services: readonly string[] };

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
    ["postgresUrl", "streamReplicas", "uploadGraceSeconds"],
    async () => (await import("@orrery/revision-store")).startRevisionStore,
  ),
  "lock-manager": service(["sessionLeaseMs"], async () => (await import("@orrery/lock-manager")).startLockManager),
  security: service(["postgresUrl"], async () => (await import("@orrery/security")).startSecurity),
  session: service(
    ["host", "port", "operatorToken", "tlsCertificate", "tlsKey", "allowPlainText", "allowUnsecured"],
    async () => (await import("@orrery/session")).startSession,
  ),
};

export type ServiceName = keyof typeof SERVICES;

export const SERVICE_NAMES = Object.keys(SERVICES) as ServiceName[];
