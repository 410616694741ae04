import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { connectBus } from "@orrery/bus";
import { vi } from "vitest";
import { startEmbeddedNats } from "../../libs/cli/src/embedded/nats.js";
import { startEmbeddedPostgres } from "../../libs/cli/src/embedded/postgres.js";
import { writePrivateFile } from "../../libs/cli/src/disk/private-file.js";
import type { EmbeddedServer } from "../../libs/cli/src/embedded/server-process.js";
import { freePort } from "./ports.js";
import type { Servers } from "./servers.js";
import { Victim } from "./victim.js";

export interface OwnServers extends Servers {
  postgres: Victim[];
  nats: Victim[];
}

/** A PostgreSQL server and NATS nodes that no other test uses. Each is given to `own` before it starts. */
export async function startOwnServers(
  folder: string,
  { natsNodes, postgresUrl }: { natsNodes: number; postgresUrl?: string },
  own: (victim: Victim) => void,
): Promise<OwnServers> {
  const urls = new Map<Victim, string>();
  async function start(name: string, spawn: (home: string, port: number) => Promise<EmbeddedServer>): Promise<Victim> {
    const home = join(folder, name);
    const port = await freePort();
    mkdirSync(home);
    // The nodes of a cluster must agree on these.
    for (const file of ["nats-password", "nats-subscriber-password"]) writePrivateFile(join(home, file), `${file}-1`);
    const victim = new Victim(name, async () => {
      const server = await spawn(home, port);
      urls.set(victim, server.url);
      return { pid: server.pid, ended: server.crashed, stop: () => server.stop() };
    });
    own(victim);
    await victim.start();
    return victim;
  }

  const routePorts = await Promise.all(Array.from({ length: natsNodes }, freePort));
  const routes = JSON.stringify(routePorts.map((port) => `nats://127.0.0.1:${port}`));
  const [postgres, nats] = await Promise.all([
    Promise.all(postgresUrl ? [] : [start("postgres", startEmbeddedPostgres)]),
    Promise.all(
      routePorts.map((routePort, index) => {
        const name = `nats-${index}`;
        const cluster = `server_name: ${name}\ncluster { name: test, listen: "127.0.0.1:${routePort}", routes: ${routes} }`;
        return start(name, (home, port) => startEmbeddedNats(home, port, natsNodes > 1 ? cluster : ""));
      }),
    ),
  ]);
  const natsUrl = nats.map((node) => urls.get(node)).join();
  await awaitJetStream(natsUrl, natsNodes);
  return { postgres, nats, natsUrl, postgresUrl: postgresUrl ?? String(urls.get(postgres[0])), namespace: "orrery" };
}

/** A new cluster takes a moment to elect its leader. */
export async function awaitJetStream(url: string, replicas: number): Promise<void> {
  const bus = await connectBus({ url, namespace: "probe", name: "test" });
  try {
    await vi.waitFor(() => bus.openEventStream("probe", "probe", { replicas }), { timeout: 60_000, interval: 200 });
    await bus.deleteEventStream("probe");
  } finally {
    await bus.close();
  }
}
