// PostgreSQL refuses to run as root, so root runs it as "nobody", who may be unable to reach the data folder by its
// path (say, under /root). A process can always reach its working directory though, which is set before the user is
// changed, and Linux has an absolute name for that: /proc/self/cwd. So no folder of the user's has to be opened up.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, closeSync, existsSync, mkdtempSync, openSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { OrreryError } from "@orrery/protocol";
import { freePort, LOOPBACK } from "./loopback.js";
import { postgresBinaries, type Account } from "./postgres-binaries.js";
import { keptSecret, writePrivateFile } from "./private-file.js";
import { startServerProcess, stopLeftoverServer, type EmbeddedServer } from "./server-process.js";

const account: Account | undefined = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : undefined;
// The user's PG* variables and locale are not meant for this server.
const env = { PATH: process.env.PATH, LC_ALL: "C" };

/** Starts a PostgreSQL server on loopback, with its files in `folder`. Port 0 is any free one. */
export async function startEmbeddedPostgres(folder: string, givenPort = 0): Promise<EmbeddedServer> {
  const binaries = postgresBinaries(account);
  const cluster = join(folder, "postgres");
  const password = keptSecret(join(folder, "postgres-password"));
  await stopLeftoverServer(folder, "postgres");
  if (!existsSync(cluster)) await createCluster(binaries, cluster, password);
  // No server runs here now, but PostgreSQL would believe a stale pid that a zombie or another process has.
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
  const server = await startServerProcess({
    name: "postgres",
    folder,
    command: join(binaries, "postgres"),
    args: ["-D", seenFromInside(cluster), ...Object.entries(settings).map(([name, value]) => `--${name}=${value}`)],
    options: { ...account, cwd: cluster, env },
    readyText: "ready to accept connections",
  });
  return { ...server, url: `postgres://orrery:${password}@${LOOPBACK}:${port}/postgres` };
}

/** Builds the cluster beside its place, so that an interrupted first start leaves no half of one. */
async function createCluster(binaries: string, cluster: string, password: string): Promise<void> {
  const draft = mkdtempSync(`${cluster}.new-`);
  const passwordFile = `${draft}.password`;
  writePrivateFile(passwordFile, password);
  const passwordInput = openSync(passwordFile, "r");
  try {
    if (account) for (const file of [draft, passwordFile]) chownSync(file, account.uid, account.gid);
    const initdb = spawn(
      join(binaries, "initdb"),
      [
        `--pgdata=${seenFromInside(draft)}`,
        "--pwfile=/dev/stdin",
        "--username=orrery",
        "--auth=scram-sha-256",
        "--encoding=UTF8",
        "--locale=C",
      ],
      { ...account, cwd: draft, env, stdio: [passwordInput, "ignore", "pipe"] },
    );
    const [complaints] = await Promise.all([initdb.stderr && text(initdb.stderr), once(initdb, "close")]);
    if (initdb.exitCode !== 0) throw new OrreryError("UNAVAILABLE", `Cannot create ${cluster}:\n${complaints}`);
    renameSync(draft, cluster);
  } finally {
    closeSync(passwordInput);
    for (const file of [draft, passwordFile]) rmSync(file, { recursive: true, force: true });
  }
}

/** The path by which a PostgreSQL program finds its own working directory. */
function seenFromInside(cwd: string): string {
  return account && process.platform === "linux" ? "/proc/self/cwd" : cwd;
}
