import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { vi } from "vitest";
import { claimDataFolder } from "../../libs/cli/src/embedded/data-folder.js";
import { run, unless } from "../harness/index.js";

/** Every release, oldest first. A new release is one more line. */
export const RELEASES = [{ version: "0.1.0", commit: "32f6ea58d273d17d8682148b1708d82007a03611" }];

/** The first build of a release installs its dependencies. */
export const BUILD_TIMEOUT_MS = 600_000;

/** Whether the tests of a release must be skipped, as in a shallow clone or a source archive. */
export function lacksHistory(commit: string): boolean {
  const found = spawnSync("git", ["cat-file", "-e", `${commit}^{commit}`]).status === 0;
  return unless(found, `needs git, and the commit ${commit} in the history`);
}

/** The folder in which a release is built, by its own scripts and with its own locked dependencies. It is cached. */
export async function buildRelease(commit: string): Promise<string> {
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "orrery-tests", commit);
  const root = join(cache, "orrery");
  const marker = join(cache, "built");
  const isBuilt = (): boolean => existsSync(marker) && existsSync(root);
  if (isBuilt()) return root;

  // Test files run side by side. One builds, and the others wait for it.
  const claim = await vi.waitFor(() => claimDataFolder(cache), { timeout: BUILD_TIMEOUT_MS, interval: 200 });
  try {
    if (isBuilt()) return root;
    for (const stale of [marker, root]) rmSync(stale, { recursive: true, force: true });
    mkdirSync(root);
    const archive = join(cache, "source.tar");
    await succeed("git", ["archive", `--output=${archive}`, commit], ".");
    await succeed("tar", ["-xf", archive, "--no-same-owner"], root);
    rmSync(archive);
    await succeed(process.execPath, ["scripts/build.js"], root);
    writeFileSync(marker, "");
    return root;
  } finally {
    claim.stop();
  }
}

async function succeed(command: string, args: string[], cwd: string): Promise<void> {
  const env = { ...process.env, npm_config_prefer_offline: "true" };
  const { status, stderr } = await run(command, args, { cwd, env });
  if (status !== 0) throw new Error(`${command} ${args.join(" ")} failed in ${cwd}:\n${stderr}`);
}
