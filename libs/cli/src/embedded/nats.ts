import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { OrreryError } from "@orrery/protocol";
import { freePort, LOOPBACK } from "./loopback.js";
import { packageRoot } from "./package-root.js";
import { keptSecret, writePrivateFile } from "./private-file.js";
import { startServerProcess, stopLeftoverServer, type EmbeddedServer } from "./server-process.js";

/** Starts a NATS server with JetStream on a free loopback port, with its files in `folder`. */
export async function startEmbeddedNats(folder: string): Promise<EmbeddedServer> {
  const command = findNatsServer();
  await stopLeftoverServer(folder, "nats");
  const password = keptSecret(join(folder, "nats-password"));
  const address = `${LOOPBACK}:${await freePort()}`;
  // The password goes in a file, since anybody can read a command line.
  writePrivateFile(
    join(folder, "nats.conf"),
    `listen: "${address}"
jetstream { store_dir: "nats" }
authorization { user: "orrery", password: "${password}" }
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
  return { ...server, url: `nats://orrery:${password}@${address}` };
}

function findNatsServer(): string {
  const vendored = join(packageRoot(), "vendor", `nats-server-${process.platform}-${process.arch}`);
  const onPath = (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, "nats-server"));
  const found = [vendored, ...onPath].find((file) => existsSync(file));
  if (found) return found;
  throw new OrreryError(
    "NOT_FOUND",
    `Orrery brings no NATS server for ${process.platform}-${process.arch}, and there is no nats-server on the PATH. ` +
      'Install one ("brew install nats-server", "apt install nats-server"), or name a running one with --nats URL.',
  );
}
