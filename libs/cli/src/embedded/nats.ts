import { existsSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { OrreryError } from "@orrery/protocol";
import { freePort, LOOPBACK } from "./loopback.js";
import { packageRoot } from "../disk/package-root.js";
import { keptSecret, writePrivateFile } from "../disk/private-file.js";
import { startServerProcess, stopLeftoverServer, type EmbeddedServer } from "./server-process.js";

const ACCOUNTS = "deploy/kubernetes/standalone/nats-accounts.conf";

export interface EmbeddedNats extends EmbeddedServer {
  /** The server's URL with the credentials of a user who can only read events. */
  readonly subscriberUrl: string;
}

/** Starts a NATS server with JetStream on loopback, with its files in `folder`. `settings` go into its configuration. */
export async function startEmbeddedNats(folder: string, port = 0, settings = ""): Promise<EmbeddedNats> {
  const command = findNatsServer();
  await stopLeftoverServer(folder, "nats");
  const password = keptSecret(join(folder, "nats-password"));
  const subscriberPassword = keptSecret(join(folder, "nats-subscriber-password"));
  const address = `${LOOPBACK}:${port || (await freePort())}`;
  // The passwords go in a file, since anybody can read a command line.
  writePrivateFile(
    join(folder, "nats.conf"),
    `listen: "${address}"
jetstream { store_dir: "nats" }
NATS_ORRERY_PASSWORD: "${password}"
NATS_SUBSCRIBER_PASSWORD: "${subscriberPassword}"
${readFileSync(join(packageRoot(), ACCOUNTS), "utf8")}
${settings}
`,
  );
  const server = await startServerProcess({
    name: "nats",
    folder,
    command,
    args: ["--config", "nats.conf"],
    options: { cwd: folder },
    readyText: "Server is ready",
  });
  return {
    ...server,
    url: `nats://orrery:${password}@${address}`,
    subscriberUrl: `nats://subscriber:${subscriberPassword}@${address}`,
  };
}

export function findNatsServer(): string {
  const vendored = join(packageRoot(), "vendor", `nats-server-${process.platform}-${process.arch}`);
  const program = process.platform === "win32" ? "nats-server.exe" : "nats-server";
  const onPath = (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, program));
  const found = [vendored, ...onPath].find((file) => existsSync(file));
  if (found) return found;
  throw new OrreryError(
    "NOT_FOUND",
    `Orrery brings no NATS server for ${process.platform}-${process.arch}, and there is no nats-server on the PATH. ` +
      'Install one ("brew install nats-server", "apt install nats-server"), or name a running one with --nats URL.',
  );
}
