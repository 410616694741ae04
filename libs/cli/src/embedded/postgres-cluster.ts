/** Creates the embedded PostgreSQL's folder, and takes over one that was copied or made by another version. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { text } from "node:stream/consumers";
import { OrreryError } from "@orrery/protocol";
import { diskAdvice } from "../disk/full-disk.js";
import { account, inCluster } from "./postgres-program.js";
import { writePrivateFile } from "../disk/private-file.js";

export const USER = "orrery";

/** PostgreSQL needs these folders even if they are empty, but archives and object stores often drop empty folders. */
const MAYBE_EMPTY = `pg_commit_ts pg_dynshmem pg_logical/mappings pg_logical/snapshots pg_notify pg_replslot pg_serial
  pg_snapshots pg_stat pg_stat_tmp pg_tblspc pg_twophase pg_wal/archive_status pg_wal/summaries`.split(/\s+/);

/**
 * Creates the cluster in a temporary folder and then renames it, so that an interrupted first start leaves no partial
 * cluster.
 */
export async function createCluster(binaries: string, cluster: string, password: string): Promise<void> {
  const folder = dirname(cluster);
  const prefix = `${basename(cluster)}.new-`;
  const removeDrafts = (): void => {
    for (const name of fs.readdirSync(folder).filter((each) => each.startsWith(prefix))) {
      fs.rmSync(join(folder, name), { recursive: true, force: true, maxRetries: 5 });
    }
  };
  // A start that was killed may have left a draft behind.
  removeDrafts();
  const draft = fs.mkdtempSync(join(folder, prefix));
  const passwordFile = `${draft}.password`;
  try {
    writePrivateFile(passwordFile, password);
    if (account) for (const file of [draft, passwordFile]) fs.chownSync(file, account.uid, account.gid);
    await using input = await fs.promises.open(passwordFile);
    const { options, path } = inCluster(draft);
    const args = [
      `--pgdata=${path}`,
      // Another account may be unable to reach the file by its path.
      `--pwfile=${account ? "/dev/stdin" : passwordFile}`,
      `--username=${USER}`,
      "--auth=scram-sha-256",
      "--encoding=UTF8",
      "--locale=C",
    ];
    const initdb = spawn(join(binaries, "initdb"), args, { ...options, stdio: [input.fd, "ignore", "pipe"] });
    const [complaints] = await Promise.all([initdb.stderr ? text(initdb.stderr) : "", once(initdb, "close")]);
    if (initdb.exitCode !== 0) {
      throw new OrreryError(
        "UNAVAILABLE",
        `Cannot create ${cluster}:\n${complaints.trimEnd()}${diskAdvice(complaints, folder)}`,
      );
    }
    fs.renameSync(draft, cluster);
  } finally {
    removeDrafts();
  }
}

/**
 * Restores the ownership, modes and empty folders that copying a cluster loses. A cluster that this PostgreSQL cannot
 * use is rejected unchanged.
 */
export function adoptCluster(cluster: string, major: number): void {
  const { uid: owner, mode } = fs.statSync(cluster);
  const self = process.getuid?.();
  const runner = account?.uid ?? self;
  if (self !== undefined && owner !== self && owner !== runner) {
    throw new OrreryError(
      "FAILED_PRECONDITION",
      `${cluster} belongs to the user with the id ${owner}. Run "orrery up" as that user, or take the data folder ` +
        `over: sudo chown -R ${self} "${dirname(cluster)}"`,
    );
  }
  requireVersion(cluster, major);

  const missing = MAYBE_EMPTY.filter((name) => !fs.existsSync(join(cluster, name)));
  for (const name of missing) fs.mkdirSync(join(cluster, name), { recursive: true, mode: 0o700 });
  // PostgreSQL accepts only these two modes.
  if (![0o700, 0o750].includes(mode & 0o777)) fs.chmodSync(cluster, 0o700);
  if (account && (owner !== account.uid || missing.length > 0)) handOver(cluster, account.uid, account.gid);
}

function requireVersion(cluster: string, major: number): void {
  const file = join(cluster, "PG_VERSION");
  if (!fs.existsSync(file)) {
    throw new OrreryError(
      "FAILED_PRECONDITION",
      `${cluster} is not a whole PostgreSQL database: it has no PG_VERSION. Copy it again, or move it away to start empty.`,
    );
  }
  const found = fs.readFileSync(file, "utf8").trim();
  if (found === String(major)) return;
  throw new OrreryError(
    "FAILED_PRECONDITION",
    `${cluster} was made by PostgreSQL ${found}, and this Orrery brings PostgreSQL ${major}, which cannot open it. ` +
      `Start PostgreSQL ${found} on that folder and pass its URL with --postgres (the user is "${USER}", and the ` +
      'password is in postgres-password). Or run "orrery backup" for each repository with the Orrery that made the ' +
      'folder, and "orrery restore" in a new one.',
  );
}

/**
 * Changes a tree's owner without following links. The folder itself comes last, so that an interrupted run is repeated.
 */
function handOver(folder: string, uid: number, gid: number): void {
  for (const entry of fs.readdirSync(folder, { withFileTypes: true })) {
    if (entry.isDirectory()) handOver(join(folder, entry.name), uid, gid);
    else fs.lchownSync(join(folder, entry.name), uid, gid);
  }
  fs.chownSync(folder, uid, gid);
}

/** Sets the user's password in a cluster that is not running. That needs no login, only access to the files. */
export async function setPassword(binaries: string, cluster: string, password: string): Promise<void> {
  const { options, path } = inCluster(cluster);
  // Failed statements must not be logged, because this one holds the password.
  const args = ["--single", "-D", path, "--exit_on_error=on", "--log_min_error_statement=panic", "postgres"];
  const server = spawn(join(binaries, "postgres"), args, { ...options, stdio: ["pipe", "ignore", "pipe"] });
  server.stdin.on("error", () => {}).end(`alter role ${USER} password '${password.replaceAll("'", "''")}'\n`);
  const [complaints] = await Promise.all([text(server.stderr), once(server, "close")]);
  if (server.exitCode === 0) return;
  throw new OrreryError(
    "FAILED_PRECONDITION",
    `The password in postgres-password does not open ${cluster}, and it cannot be set there:\n${complaints}` +
      "Copy postgres-password from the data folder that the database came from.",
  );
}
