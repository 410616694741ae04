import { spawn, type SpawnOptions } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";

export interface ServerProcess {
  pid: number;
  /** What follows the word `ready` on its line. */
  address: string;
  output: () => string;
  /** Resolves to the exit status. */
  exited: Promise<number | null>;
  kill(signal: NodeJS.Signals): Promise<number | null>;
}

/** Starts `orrery up` or `orrery serve` and waits for its `ready` line. It is stopped when the test ends. */
export async function startUntilReady(command: string, args: string[], options?: SpawnOptions): Promise<ServerProcess> {
  const child = spawnUntilReady(command, args, options);
  onTestFinished(async () => void (await child.kill("SIGTERM")));
  return { ...child, address: await child.ready };
}

/** `ready` resolves to the address. The caller ends the process. */
export function spawnUntilReady(
  command: string,
  args: string[],
  options?: SpawnOptions,
): Omit<ServerProcess, "address"> & { ready: Promise<string> } {
  const child = spawn(command, args, { ...options, stdio: ["ignore", "pipe", "pipe"] });
  const exited = once(child, "close").then(() => child.exitCode);
  const kill = (signal: NodeJS.Signals): Promise<number | null> => {
    child.kill(signal);
    return exited;
  };

  let output = "";
  const ready = new Promise<string>((resolve, reject) => {
    let address: string | undefined;
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding("utf8").on("data", (chunk: string) => {
        output += chunk;
        address ??= /^ready (.*)\n/m.exec(output)?.[1];
        if (address) resolve(address);
      });
    }
    exited.then((status) => reject(new Error(`Ended with status ${status} before it was ready:\n${output}`)), reject);
  });
  return { pid: Number(child.pid), ready, output: () => output, exited, kill };
}

/** A folder that only this user can enter. It is removed when the test ends. */
export function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "orrery-test-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}
