import { openConnection, runFirst, sever } from "./postgres-driver.js";
import type { DriverSocket, OpenArguments, Opened } from "./postgres-driver.js";

export const CONNECT_TIMEOUT_SECONDS = 5;

/** Every connection gets these settings, whatever the server, the database, the role or the URL says. */
const SETTINGS = {
  // A large commit, a rebuild and a purge take as long as they take, and an idle connection shows that a replica lives.
  lock_timeout: "0",
  transaction_timeout: "0",
  idle_session_timeout: "0",
  // A frozen replica must not keep its locks from its successor.
  idle_in_transaction_session_timeout: "30s",
  default_transaction_isolation: "read committed",
  // These change how statements and values are read. With `array_nulls` off, a null would be stored as the text NULL.
  bytea_output: "hex",
  array_nulls: "on",
  standard_conforming_strings: "on",
  // A warning is the only sign that a commit did not wait for its standby.
  client_min_messages: "warning",
};

interface Member {
  readonly pool: object;
  /** Identifies one run of one server. */
  readonly server: string;
}

/**
 * The connections of one or more pools to the same database. It keeps them all on the present primary: when one finds
 * that its server has become read-only, or a new one reaches another server, the rest are closed too. They could
 * otherwise go on reading an old state, or wait for a host that has vanished.
 */
export class Connections {
  private readonly members = new Map<DriverSocket, Member>();
  /** Counts the read-only servers that were met, so that each next attempt starts at another of the URL's hosts. */
  private refusals = 0;

  /**
   * Opens a connection. It makes the settings with statements, since a pooler refuses or drops those that come with the
   * login.
   */
  async open(pool: object, settings: Record<string, string>, ...given: OpenArguments): Promise<Opened> {
    const [options, signal, firstHost] = given;
    const opened = await openConnection(options, signal, firstHost + this.refusals).catch((thrown: unknown) => {
      // This is the driver's word for a server that does not meet `target_session_attrs`.
      const isStandby = (thrown as NodeJS.ErrnoException).code === "CONNECTION_DESTROYED" && !signal.aborted;
      throw isStandby ? readOnly() : thrown;
    });
    const server = await runFirst(opened, setUp({ ...SETTINGS, ...settings }), CONNECT_TIMEOUT_SECONDS * 1000);
    if (server === "") {
      this.refusals++;
      opened.socket.destroy();
      throw readOnly();
    }
    // The pool reports only changes of this, and a pooler may not have told it the first value.
    opened.parameters.default_transaction_read_only = "off";
    this.close((member) => member.server !== server);
    this.members.set(opened.socket, { pool, server });
    return opened;
  }

  /**
   * Closes the chosen connections. Their statements in progress fail, with an unknown outcome. The pools connect again
   * when they are next used.
   */
  close(chosen: (member: Member) => boolean = () => true): void {
    for (const [socket, member] of [...this.members]) {
      if (!socket.closed && !chosen(member)) continue;
      this.members.delete(socket);
      if (!socket.closed) sever(socket);
    }
  }
}

/**
 * Returns the statements that prepare a connection. They skip a setting that this version of PostgreSQL lacks, and keep
 * `remote_apply`, the only level that is more durable than `on`. The last statement identifies the server, and returns
 * no row if it is read-only.
 */
function setUp(settings: Record<string, string>): string {
  const rows = Object.entries(settings).map(([name, value]) => `(${literal(name)}, ${literal(value)})`);
  return `
    set statement_timeout = 0;
    select set_config('synchronous_commit', 'on', false) where current_setting('synchronous_commit') <> 'remote_apply';
    select set_config(name, value, false) from (values ${rows.join(", ")}) wanted (name, value)
    where current_setting(name, true) is not null;
    select concat_ws(' ', extract(epoch from pg_postmaster_start_time()), inet_server_port())
    where current_setting('transaction_read_only') = 'off'`;
}

function readOnly(): Error {
  return Object.assign(new Error("the server is read-only, not a primary"), { code: "25006" });
}

function literal(text: string): string {
  return `E'${text.replace(/['\\]/g, "$&$&")}'`;
}
