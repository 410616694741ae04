// PostgreSQL refuses to run as root, so root runs it as "nobody", who may be unable to reach the data folder by its
// path (for example, under /root). A process can always reach its working directory, which is set before the user
// changes. Linux has an absolute name for that directory, /proc/self/cwd, so the permissions of the user's folders need
// not be loosened.
import type { SpawnOptions } from "node:child_process";

export interface Account {
  uid: number;
  gid: number;
}

/** The account that runs PostgreSQL, if that is not the current user. */
export const account: Account | undefined = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : undefined;

/**
 * Returns the options for starting one of PostgreSQL's programs on a cluster, and the path by which it then finds the
 * cluster.
 */
export function inCluster(cluster: string): { options: SpawnOptions; path: string } {
  // The user's PG* variables and locale are not meant for this server.
  const env = { PATH: process.env.PATH, LC_ALL: "C" };
  return {
    options: { ...account, cwd: cluster, env, windowsHide: true },
    path: account && process.platform === "linux" ? "/proc/self/cwd" : cluster,
  };
}
