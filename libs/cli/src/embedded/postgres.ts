import { spawnSync } from "node:child_process";
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { openPostgres } from "@orrery/runtime";
import { freePort, LOOPBACK } from "./loopback.js";
import { postgresBinaries, postgresMajor } from "./postgres-binaries.js";
import { adoptCluster, createCluster, setPassword, USER } from "./postgres-cluster.js";
import { account, inCluster } from "./postgres-program.js";
import { keptSecret } from "../disk/private-file.js";
import { startServerProcess, stopLeftoverServer, type EmbeddedServer, type Interrupt } from "./server-process.js";

const INVALID_PASSWORD = "28P01";

/** Starts a PostgreSQL server on loopback, with its files in `folder`. With port 0, a free port is chosen. */
export async function startEmbeddedPostgres(folder: string, givenPort = 0): Promise<EmbeddedServer> {
  const binaries = postgresBinaries(account);
  const cluster = join(folder, "postgres");
  const password = keptSecret(join(folder, "postgres-password"));
  const interrupt = interruptWith(binaries);
  await stopLeftoverServer(folder, "postgres", interrupt);
  const isNew = !existsSync(cluster);
  if (isNew) await createCluster(binaries, cluster, password);
  else adoptCluster(cluster, postgresMajor());
  // No server is running here, but PostgreSQL would trust a stale pid that a zombie or another process now has.
  rmSync(join(cluster, "postmaster.pid"), { force: true });

  const port = givenPort || (await freePort());
  const settings = {
    listen_addresses: LOOPBACK,
    port,
    unix_socket_directories: "",
    max_connections: 200,
    shared_buffers: "256MB",
    max_wal_size: "2GB",
  };
  const { options, path } = inCluster(cluster);
  const command = {
    name: "postgres",
    folder,
    command: join(binaries, "postgres"),
    args: ["-D", path, ...Object.entries(settings).map(([name, value]) => `--${name}=${value}`)],
    options,
    readyText: "ready to accept connections",
    interrupt,
  };
  const url = `postgres://${USER}:${password}@${LOOPBACK}:${port}/postgres`;
  const server = await startServerProcess(command);
  if (isNew || !(await passwordIsRefused(url))) return { ...server, url };

  // The database was copied without its password file.
  await server.stop();
  await setPassword(binaries, cluster, password);
  return { ...(await startServerProcess(command)), url };
}

async function passwordIsRefused(url: string): Promise<boolean> {
  const sql = openPostgres(url, { name: "up", connections: 1, timeoutSeconds: 5 });
  try {
    await sql`select 1`;
    return false;
  } catch (error) {
    // The services will report any other error.
    return (error as { code?: string }).code === INVALID_PASSWORD;
  } finally {
    await sql.end({ timeout: 1 });
  }
}

/**
 * Returns the way to stop the server on Windows, which has no signals and would end it without a checkpoint. pg_ctl
 * emulates signals there.
 */
function interruptWith(binaries: string): Interrupt | undefined {
  if (process.platform !== "win32") return undefined;
  return (pid) => void spawnSync(join(binaries, "pg_ctl"), ["kill", "INT", String(pid)], { windowsHide: true });
}
