import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { hasCode } from "@orrery/protocol";
import { claimDataFolder } from "../../libs/cli/src/embedded/data-folder.js";
import { run } from "./run.js";

const CLAIM_RETRY_MS = 200;

/**
 * Returns the folder in which a commit is built, by its own scripts and with its own locked dependencies. The build is
 * cached under the commit's full id.
 */
export async function buildCommit(commit: string): Promise<string> {
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "orrery-tests", commit);
  const root = join(cache, "orrery");
  const marker = join(cache, "built");
  const isBuilt = (): boolean => existsSync(marker) && existsSync(root);
  if (isBuilt()) return root;

  const claim = await claimWhenFree(cache);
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

/** Test files run side by side. One builds, and the others wait for it. */
async function claimWhenFree(folder: string): Promise<{ stop(): void }> {
  for (;;) {
    try {
      return claimDataFolder(folder);
    } catch (error) {
      if (!hasCode(error, "ALREADY_EXISTS")) throw error;
      await setTimeout(CLAIM_RETRY_MS);
    }
  }
}

async function succeed(command: string, args: string[], cwd: string): Promise<void> {
  const env = { ...process.env, npm_config_prefer_offline: "true" };
  const { status, stderr } = await run(command, args, { cwd, env });
  if (status !== 0) throw new Error(`${command} ${args.join(" ")} failed in ${cwd}:\n${stderr}`);
}
