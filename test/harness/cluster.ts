import { randomUUID } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { withSettings, type Environment, type Settings } from "@orrery/runtime";
import { BUS_SERVICES, type ServiceName } from "../../libs/cli/src/hosting/services.js";
import { installationAt, type Installation } from "./installation.js";
import { startOwnServers } from "./own-servers.js";
import { freePort } from "./ports.js";
import { spawnUntilReady } from "./process.js";
import { cliPath } from "./run.js";
import { provideServers, type Servers } from "./servers.js";
import { Victim } from "./victim.js";

export interface ClusterOptions {
  /** Of every service, or of each. The default is one. */
  replicas?: number | Partial<Record<ServiceName, number>>;
  /** Starts this many NATS nodes for the cluster alone, which the test may then kill, and PostgreSQL unless it is given. */
  ownServers?: { natsNodes: number; postgresUrl?: string };
  settings?: Partial<Settings>;
  /** Changes the settings of one replica, say to put a proxy in its way. */
  adjust?: (replica: string, servers: Servers) => Promise<Partial<Settings>>;
}

export interface Cluster extends Servers, Installation {
  replicas(service: ServiceName): Replica[];
  /** Empty unless the cluster has its own servers. */
  readonly servers: Record<"postgres" | "nats", Victim[]>;
  /** The revision-store that leads a repository. Undefined: none does at the moment. */
  leaderOf(repository?: string): Promise<Replica | undefined>;
  stop(): Promise<void>;
}

/** One `orrery serve`. */
export class Replica extends Victim {
  private readonly outputs: (() => string)[];

  constructor(
    name: string,
    service: ServiceName,
    env: Environment,
    readonly port: number,
    readonly metricsPort: number,
  ) {
    const outputs: (() => string)[] = [];
    super(name, async () => {
      const child = spawnUntilReady(process.execPath, [cliPath, "serve", service], {
        env: withSettings(env, { port, metricsPort }),
      });
      outputs.push(child.output);
      await child.ready;
      return { pid: child.pid, ended: child.exited, stop: () => child.kill("SIGTERM") };
    });
    this.outputs = outputs;
  }

  /** Of all its runs. */
  output(): string {
    return this.outputs.map((output) => output()).join("");
  }

  /** Asks for `/healthz`, `/readyz` or `/metrics`. */
  async probe(path: string): Promise<{ status: number; body: string }> {
    const response = await fetch(`http://127.0.0.1:${this.metricsPort}${path}`);
    return { status: response.status, body: await response.text() };
  }
}

/** Runs the services on the bus as processes of the built command, with a repository `main`. */
export async function startCluster(options: ClusterOptions = {}): Promise<Cluster> {
  const folder = mkdtempSync(join(tmpdir(), "orrery-cluster-"));
  const services = new Map<ServiceName, Replica[]>();
  const ownServers: Victim[] = [];
  const stop = async (): Promise<void> => {
    await Promise.all([...services.values()].flat().map((replica) => replica.kill()));
    await Promise.all(ownServers.map((server) => server.stop()));
    rmSync(folder, { recursive: true, force: true });
  };

  try {
    const natsNodes = options.ownServers?.natsNodes;
    const own =
      options.ownServers && (await startOwnServers(folder, options.ownServers, (one) => ownServers.push(one)));
    const { postgresUrl, natsUrl, namespace } = own ?? (await provideServers());
    const servers = { postgresUrl, natsUrl, namespace };
    const operatorToken = randomUUID();
    const common = { ...servers, operatorToken, streamReplicas: natsNodes, ...options.settings };

    for (const service of BUS_SERVICES) {
      const count = (typeof options.replicas === "object" ? options.replicas[service] : options.replicas) ?? 1;
      const replicas = Array.from({ length: count }, async (_, index) => {
        const name = `${service}-${index}`;
        const env = withSettings({}, { ...common, ...(await options.adjust?.(name, servers)) });
        return new Replica(name, service, env, await freePort(), await freePort());
      });
      services.set(service, await Promise.all(replicas));
    }
    const started = await Promise.allSettled([...services.values()].flat().map((replica) => replica.start()));
    for (const outcome of started) if (outcome.status === "rejected") throw outcome.reason;

    const replicas = (service: ServiceName): Replica[] => services.get(service) ?? [];
    const installation = await installationAt(`127.0.0.1:${replicas("session")[0].port}`, operatorToken);
    return {
      ...servers,
      ...installation,
      servers: { postgres: own?.postgres ?? [], nats: own?.nats ?? [] },
      replicas,
      async leaderOf(repository = "main") {
        const repositories = await installation.operate((operator) => operator.listRepositories());
        const leader = repositories.find(({ name }) => name === repository)?.leader;
        return leader ? replicas("revision-store").find((store) => store.output().includes(leader)) : undefined;
      },
      stop,
    };
  } catch (error) {
    await stop();
    throw error;
  }
}
