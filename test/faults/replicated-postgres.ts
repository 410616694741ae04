/** A primary and its synchronous standby, made with the system's PostgreSQL: the embedded one has no pg_basebackup. */
import { execFile } from "node:child_process";
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import postgres from "postgres";
import { vi } from "vitest";
import { startServerProcess } from "../../libs/cli/src/embedded/server-process.js";
import { Proxy } from "./proxy.js";
import { freePort } from "../harness/ports.js";
import { Victim } from "../harness/victim.js";

const DEBIAN_VERSIONS = "/usr/lib/postgresql";
const PATIENCE = { timeout: 60_000, interval: 100 };

/** The folder with the system's PostgreSQL programs, if there is one. */
export const systemPostgres = (existsSync(DEBIAN_VERSIONS) ? readdirSync(DEBIAN_VERSIONS) : [])
  .filter((version) => Number(version) >= 15)
  .map((version) => join(DEBIAN_VERSIONS, version, "bin"))
  .find((programs) => existsSync(join(programs, "postgres")));

export const NEEDS_POSTGRES = "a standby needs PostgreSQL 15 or newer, from Debian's package postgresql";

/** Neither PostgreSQL nor PgBouncer runs as root. */
export const serverAccount = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : undefined;

/** A new folder that a server can reach and write, which the tests' own temporary folders are not. */
export function serverFolder(): string {
  const folder = mkdtempSync("/tmp/orrery-server-");
  if (serverAccount) chownSync(folder, serverAccount.uid, serverAccount.gid);
  return folder;
}

export class PostgresNode extends Victim {
  private readonly data: string;

  constructor(
    name: string,
    private readonly folder: string,
    readonly port: number,
  ) {
    const data = join(folder, name);
    // No test cuts the power, so nothing needs to reach the disk.
    const settings = { port, listen_addresses: "127.0.0.1", unix_socket_directories: "", fsync: "off" };
    const replication = {
      synchronous_standby_names: "standby",
      wal_keep_size: "1GB",
      wal_retrieve_retry_interval: 200,
    };
    super(name, async () => {
      rmSync(join(data, "postmaster.pid"), { force: true });
      const server = await startServerProcess({
        name,
        folder,
        command: join(String(systemPostgres), "postgres"),
        args: [
          "-D",
          data,
          ...Object.entries({ ...settings, ...replication }).map(([key, value]) => `--${key}=${value}`),
        ],
        options: { ...serverAccount, cwd: folder, env: { LC_ALL: "C" } },
        readyText: "ready to accept",
      });
      return { pid: server.pid, ended: server.crashed, stop: () => server.stop() };
    });
    this.data = data;
  }

  /** On a connection of its own, whose writes wait for no standby. */
  async query(statement: string): Promise<postgres.Row[]> {
    const sql = postgres(urlAt(this.port), { max: 1, connection: { synchronous_commit: "local" } });
    try {
      return [...(await sql.unsafe(statement))];
    } finally {
      await sql.end();
    }
  }

  async create(): Promise<void> {
    await this.execute("initdb", "--username=orrery", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync");
  }

  /** Replaces its data with a copy of the primary's. It must be stopped. */
  async copy(primary: PostgresNode): Promise<void> {
    rmSync(this.data, { recursive: true, force: true });
    await this.execute("pg_basebackup", `--dbname=${urlAt(primary.port)}`, "--checkpoint=fast", "--no-sync");
    this.follow(primary);
  }

  /** Not with `pg_promote`: the replay of the remaining WAL may cancel any statement on a standby. */
  async promote(): Promise<void> {
    await this.execute("pg_ctl", "promote", "--wait");
  }

  /** It starts as a standby from now on. */
  follow(primary: PostgresNode): void {
    const source = `primary_conninfo = '${urlAt(primary.port)}?application_name=standby'\n`;
    writeFileSync(join(this.data, "postgresql.auto.conf"), source);
    writeFileSync(join(this.data, "standby.signal"), "");
  }

  private async execute(program: string, ...args: string[]): Promise<void> {
    const options = { ...serverAccount, cwd: this.folder, env: { LC_ALL: "C" } };
    await promisify(execFile)(join(String(systemPostgres), program), ["-D", this.data, ...args], options);
  }
}

export class ReplicatedPostgres {
  /** An address that a test moves from one node to the other, as an operator's tools would. */
  url = "";
  /** Where `url` leads. */
  addressed: PostgresNode;
  private readonly address = new Proxy();

  private constructor(
    private readonly folder: string,
    public primary: PostgresNode,
    public standby: PostgresNode,
  ) {
    this.addressed = primary;
  }

  static async start(): Promise<ReplicatedPostgres> {
    const folder = serverFolder();
    const node = async (name: string): Promise<PostgresNode> => new PostgresNode(name, folder, await freePort());
    const pair = new ReplicatedPostgres(folder, await node("postgres-0"), await node("postgres-1"));
    try {
      await pair.primary.create();
      await pair.primary.start();
      await pair.replaceStandby();
      pair.url = urlAt(await pair.address.forward(() => pair.addressed.port));
      return pair;
    } catch (error) {
      await pair.stop();
      throw error;
    }
  }

  /** The nodes change roles. The address stays where it is, and so does the old primary. */
  async promote(): Promise<void> {
    await this.standby.start();
    await this.standby.promote();
    const { primary, standby } = this;
    this.primary = standby;
    this.standby = primary;
  }

  /** The nodes change roles in good order, and the address leads to a read-only server. */
  async switchOver(): Promise<void> {
    await this.awaitStandby();
    await this.primary.stop();
    await this.promote();
    this.standby.follow(this.primary);
    await this.standby.start();
  }

  /** Makes the commits that wait for the standby visible without it, as an operator might. Returns how many. */
  async endWaits(how: "terminate" | "cancel"): Promise<number> {
    const waiting = "pg_stat_activity where wait_event = 'SyncRep'";
    return (await this.primary.query(`select pg_${how}_backend(pid) from ${waiting}`)).length;
  }

  /** The primary is lost for good. Its standby takes over the address, and gets a standby of its own. */
  async failOver(): Promise<void> {
    await this.primary.kill();
    await this.promote();
    this.addressed = this.primary;
    await this.replaceStandby();
  }

  async replaceStandby(): Promise<void> {
    await this.standby.kill();
    await this.standby.copy(this.primary);
    await this.standby.start();
    await this.awaitStandby();
  }

  async awaitStandby(): Promise<void> {
    await vi.waitUntil(
      async () => (await this.primary.query("select from pg_stat_replication where sync_state = 'sync'")).length,
      PATIENCE,
    );
  }

  async stop(): Promise<void> {
    this.address.close();
    await Promise.all([this.primary.kill(), this.standby.kill()]);
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  }
}

function urlAt(port: number): string {
  return `postgres://orrery@127.0.0.1:${port}/postgres`;
}
