/**
 * Lets one process at a time change a working copy or a mirror. Each contender creates a file of its own in one folder, and holds
 * the lock if it then finds no other there. The file of a process that has died is removed, which needs no timeout.
 */
import { randomUUID } from "node:crypto";
import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { hostname, uptime } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { OrreryError } from "@orrery/protocol";

const PATIENCE_MS = 5 * 60 * 1000;
const LONGEST_PAUSE_MS = 100;
/** Two readings of the time at which the machine started differ by less than this. */
const BOOT_TOLERANCE_SECONDS = 120;

/** The names that this process has created and not removed. */
const own = new Set<string>();

export async function withFolderLock<T>(folder: string, work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
  const name = [process.pid, bootTime(), randomUUID(), encodeURIComponent(hostname())].join(" ");
  const leave = (): void => {
    own.delete(name);
    rmSync(join(folder, name), { force: true });
  };
  mkdirSync(folder, { recursive: true });
  const deadline = Date.now() + PATIENCE_MS;
  try {
    for (;;) {
      own.add(name);
      writeFileSync(join(folder, name), "");
      const rival = readdirSync(folder).find((other) => other !== name && !removeIfDead(folder, other));
      if (rival === undefined) return await work();
      leave();
      if (Date.now() > deadline) {
        const message = `Another command is using this folder. If none is running, remove ${join(folder, rival)}.`;
        throw new OrreryError("FAILED_PRECONDITION", message);
      }
      await sleep(Math.random() * LONGEST_PAUSE_MS, undefined, { signal });
    }
  } finally {
    leave();
  }
}

function bootTime(): number {
  return Math.round(Date.now() / 1000 - uptime());
}

function removeIfDead(folder: string, name: string): boolean {
  if (own.has(name)) return false;
  const [pid, boot, , host] = name.split(" ");
  // Whether a process on another machine is alive cannot be known.
  if (host !== undefined && host !== encodeURIComponent(hostname())) return false;
  const isSinceBoot = Math.abs(Number(boot) - bootTime()) < BOOT_TOLERANCE_SECONDS;
  if (isSinceBoot && Number(pid) !== process.pid && isRunning(Number(pid))) return false;
  rmSync(join(folder, name), { force: true });
  return true;
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}
