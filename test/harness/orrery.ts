import { randomUUID } from "node:crypto";
import { createLogger } from "@orrery/runtime";
import { cliPath, run, type Outcome } from "./run.js";
import { provideServers, type Servers } from "./servers.js";

export interface Orrery extends Servers {
  /** The URL of the repository `main`. */
  url: string;
  port: number;
  operatorToken: string;
  /** Creates an empty repository and returns its URL. */
  createRepository(): Promise<string>;
  /** Stops both services and starts them again on the same port. */
  restart(): Promise<void>;
  cli(args: string[], options?: { url?: string }): Promise<Outcome>;
  stop(): Promise<void>;
}

/** Runs the services in this process, from their sources, on a database and a namespace of their own. */
export async function startOrrery(): Promise<Orrery> {
  // Loaded here, so that tests which need only servers do not pay for the whole system.
  const { connectOperator } = await import("@orrery/client");
  const servers = await provideServers();
  const operatorToken = randomUUID();
  let services = await startServices(servers, operatorToken, 0);
  const { port } = services;
  let repositories = 0;

  async function createRepository(name: string): Promise<string> {
    const url = `orrery://127.0.0.1:${port}/${name}`;
    const operator = connectOperator(url, operatorToken);
    try {
      await operator.createRepository(name);
    } finally {
      operator.close();
    }
    return url;
  }

  const url = await createRepository("main");
  return {
    ...servers,
    url,
    port,
    operatorToken,
    createRepository: () => createRepository(`test-${++repositories}`),
    async restart() {
      await services.stop();
      services = await startServices(servers, operatorToken, port);
    },
    cli: (args, options) =>
      run(process.execPath, [cliPath, ...args], {
        env: { ...process.env, ORRERY_URL: options?.url ?? url, ORRERY_OPERATOR_TOKEN: operatorToken },
      }),
    stop: () => services.stop(),
  };
}

async function startServices(
  { postgresUrl, natsUrl, namespace }: Servers,
  operatorToken: string,
  port: number,
): Promise<{ port: number; stop(): Promise<void> }> {
  const { startRevisionStore } = await import("@orrery/revision-store");
  const { startSession } = await import("@orrery/session");
  const logger = createLogger("test", "error");
  const store = await startRevisionStore({ postgresUrl, natsUrl, namespace, logger });
  const session = await startSession({ natsUrl, namespace, host: "127.0.0.1", port, operatorToken, logger });
  return {
    port: session.port,
    async stop() {
      await session.stop();
      await store.stop();
    },
  };
}
