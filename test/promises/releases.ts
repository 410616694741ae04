import { spawnSync } from "node:child_process";
import { unless } from "../harness/index.js";

/** Every release, oldest first. A new release is one more line. */
export const RELEASES = [{ version: "0.1.0", commit: "32f6ea58d273d17d8682148b1708d82007a03611" }];

/** The first build of a release installs its dependencies. */
export const BUILD_TIMEOUT_MS = 600_000;

/** Whether the tests of a release must be skipped, as in a shallow clone or a source archive. */
export function lacksHistory(commit: string): boolean {
  const found = spawnSync("git", ["cat-file", "-e", `${commit}^{commit}`]).status === 0;
  return unless(found, `needs git, and the commit ${commit} in the history`);
}
