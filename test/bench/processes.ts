import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";

export const OPERATOR_TOKEN = randomUUID();

/** The built command, while it serves. */
export interface Running {
  /** What follows the word `ready`. */
  readonly address: string;
  readonly pid: number;
  stop(signal?: NodeJS.Signals): Promise<void>;
}

export async function runUntilReady(args: readonly string[], variables: Record<string, string> = {}): Promise<Running> {
  const env = { ...process.env, ORRERY_OPERATOR_TOKEN: OPERATOR_TOKEN, ...variables };
  const child = spawn(process.execPath, ["dist/cli.js", ...args], { env, stdio: ["ignore", "pipe", "inherit"] });
  const exited = once(child, "exit");
  const stop = async (signal?: NodeJS.Signals): Promise<void> => {
    child.kill(signal);
    await exited;
  };
  for await (const line of createInterface(child.stdout)) {
    if (line.startsWith("ready ")) return { address: line.slice("ready ".length), pid: child.pid as number, stop };
  }
  throw new Error(`orrery ${args[0]} ended before it was ready.`);
}

/** A process's resident megabytes: now, or at their highest. */
export function megabytesOf(pid: number, field: "VmRSS" | "VmHWM"): number {
  const status = readFileSync(`/proc/${pid}/status`, "utf8");
  return Math.round(Number(new RegExp(`^${field}:\\s*(\\d+)`, "m").exec(status)?.[1]) / 1024);
}
