import { spawn, type SpawnOptions } from "node:child_process";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";

export interface Outcome {
  status: number | null;
  stdout: string;
  stderr: string;
}

/** The built command, which `npm test` builds first. */
export const cliPath = fileURLToPath(new URL("../../dist/cli.js", import.meta.url));

/** Runs a program to its end without blocking the services in this process. */
export async function run(command: string, args: string[], options: SpawnOptions = {}): Promise<Outcome> {
  const child = spawn(command, args, { ...options, stdio: ["ignore", "pipe", "pipe"] });
  const [stdout, stderr] = await Promise.all([text(child.stdout), text(child.stderr), once(child, "close")]);
  return { status: child.exitCode, stdout, stderr };
}
