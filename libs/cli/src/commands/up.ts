import { join, resolve } from "node:path";
import { connectOperator } from "@orrery/client";
import { hasCode, OrreryError } from "@orrery/protocol";
import { createLogger, DEFAULT_PORT, readGivenSetting, runUntilSignalled, withSettings } from "@orrery/runtime";
import { claimDataFolder } from "../embedded/data-folder.js";
import { loadExampleOnce, thingsToTry } from "../embedded/example.js";
import { freePort, LOOPBACK } from "../embedded/loopback.js";
import { startEmbeddedNats } from "../embedded/nats.js";
import { startEmbeddedPostgres } from "../embedded/postgres.js";
import { keptSecret, writePrivateFile } from "../disk/private-file.js";
import type { EmbeddedServer } from "../embedded/server-process.js";
import { hostServices } from "../hosting/host.js";
import { print } from "../terminal/output.js";
import { SERVICE_NAMES } from "../hosting/services.js";

export interface UpOptions {
  data?: string;
  port?: number;
  explorerPort?: number;
  postgres?: string;
  nats?: string;
  example?: boolean;
}

const REPOSITORY = "main";

export function runUp(options: UpOptions): Promise<void> {
  return runUntilSignalled(async (lifetime) => {
    const { env } = process;
    const { port = DEFAULT_PORT } = options;
    // A URL may hold a password, and any user can read a command line, so overwrite the visible one.
    if (options.nats ?? options.postgres) process.title = "orrery up";
    const folder = resolve(options.data ?? ".orrery");
    lifetime.add(claimDataFolder(folder));
    await requireFreePort(port, "--port");
    const givenExplorerPort = options.explorerPort ?? readGivenSetting(env, "explorerPort");
    if (givenExplorerPort) await requireFreePort(givenExplorerPort, "--explorer-port");

    const tokenFile = join(folder, "operator-token");
    const givenToken = readGivenSetting(env, "operatorToken");
    if (givenToken) writePrivateFile(tokenFile, `${givenToken}\n`);
    const operatorToken = keptSecret(tokenFile);

    const supervise = <Server extends EmbeddedServer>(server: Server): Server => {
      void server.crashed.then((error) => lifetime.fail(error));
      return lifetime.add(server);
    };
    const startNats = async (): Promise<string> => {
      const { url, subscriberUrl } = supervise(await startEmbeddedNats(folder));
      writePrivateFile(join(folder, "nats-subscriber-url"), `${subscriberUrl}\n`);
      return url;
    };
    const natsUrl = options.nats ?? readGivenSetting(env, "natsUrl") ?? (await startNats());
    const postgresUrl =
      options.postgres ?? readGivenSetting(env, "postgresUrl") ?? supervise(await startEmbeddedPostgres(folder)).url;

    const settings = {
      natsUrl,
      postgresUrl,
      host: LOOPBACK,
      port,
      explorerPort: givenExplorerPort ?? (port && (await freePort(port + 1).catch(() => 0))),
      serverUrl: undefined,
      operatorToken,
      tlsCertificate: undefined,
      tlsKey: undefined,
    };
    const { ports } = await hostServices(
      SERVICE_NAMES,
      withSettings(env, settings),
      createLogger("up", "warn"),
      lifetime,
    );

    const url = `orrery://${LOOPBACK}:${ports.session}/${REPOSITORY}`;
    await ensureRepository(url, operatorToken);
    if (options.example) await loadExampleOnce(url, folder);
    print(`ready ${url}`);
    print(`explorer http://${LOOPBACK}:${ports.explorer}/`);
    if (options.example) for (const line of thingsToTry(url)) print(line);
  });
}

/** Checks a port early, so that the error does not come after seconds of starting servers. */
async function requireFreePort(port: number, flag: string): Promise<void> {
  try {
    await freePort(port);
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    const problem = code === "EADDRINUSE" ? "is already in use" : `cannot be listened on (${code})`;
    const message = `Port ${port} ${problem}. Choose another with ${flag}; ${flag} 0 picks a free one.`;
    throw new OrreryError("UNAVAILABLE", message, { cause });
  }
}

async function ensureRepository(url: string, operatorToken: string): Promise<void> {
  const operator = connectOperator(url, operatorToken);
  try {
    await operator.createRepository(REPOSITORY);
  } catch (error) {
    if (!hasCode(error, "ALREADY_EXISTS")) throw error;
  } finally {
    operator.close();
  }
}
