import { join, resolve } from "node:path";
import { connectOperator } from "@orrery/client";
import { hasCode, OrreryError } from "@orrery/protocol";
import { startRevisionStore } from "@orrery/revision-store";
import { createLogger, DEFAULT_PORT, readAllInOneConfig, runUntilSignalled } from "@orrery/runtime";
import { startSession } from "@orrery/session";
import { claimDataFolder } from "../embedded/data-folder.js";
import { loadExampleOnce, thingsToTry } from "../embedded/example.js";
import { freePort, LOOPBACK } from "../embedded/loopback.js";
import { startEmbeddedNats } from "../embedded/nats.js";
import { startEmbeddedPostgres } from "../embedded/postgres.js";
import { keptSecret, writePrivateFile } from "../embedded/private-file.js";
import type { EmbeddedServer } from "../embedded/server-process.js";
import { print } from "../output.js";

export interface UpOptions {
  data?: string;
  port?: number;
  postgres?: string;
  nats?: string;
  example?: boolean;
}

const REPOSITORY = "main";

export function runUp(options: UpOptions): Promise<void> {
  return runUntilSignalled(async (lifetime) => {
    const { port = DEFAULT_PORT } = options;
    const { namespace, operatorToken: givenToken } = readAllInOneConfig(process.env);
    const folder = resolve(options.data ?? ".orrery");
    lifetime.add(claimDataFolder(folder));
    await requireFreePort(port);

    const tokenFile = join(folder, "operator-token");
    if (givenToken) writePrivateFile(tokenFile, `${givenToken}\n`);
    const operatorToken = keptSecret(tokenFile);

    const supervise = (server: EmbeddedServer): string => {
      void server.crashed.then((error) => lifetime.fail(error));
      return lifetime.add(server).url;
    };
    const natsUrl = options.nats ?? supervise(await startEmbeddedNats(folder));
    const postgresUrl = options.postgres ?? supervise(await startEmbeddedPostgres(folder));

    const logger = createLogger("up", "warn");
    lifetime.add(await startRevisionStore({ postgresUrl, natsUrl, namespace, logger }));
    const door = lifetime.add(await startSession({ natsUrl, namespace, host: LOOPBACK, port, operatorToken, logger }));

    const url = `orrery://${LOOPBACK}:${door.port}/${REPOSITORY}`;
    await ensureRepository(url, operatorToken);
    if (options.example) await loadExampleOnce(url, folder);
    print(`ready ${url}`);
    if (options.example) for (const line of thingsToTry(url)) print(line);
  });
}

/** Checked first, so that the refusal does not come after seconds of starting servers. */
async function requireFreePort(port: number): Promise<void> {
  try {
    await freePort(port);
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    const problem = code === "EADDRINUSE" ? "is already in use" : `cannot be listened on (${code})`;
    const message = `Port ${port} ${problem}. Choose another with --port; --port 0 picks a free one.`;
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
