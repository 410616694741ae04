import { spawn, type SpawnOptions } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { OrreryError } from "@orrery/protocol";
import { diskAdvice, spaceAdvice } from "../disk/full-disk.js";
import { pidRecord, runningPid } from "../disk/pid-file.js";
import { writePrivateFile } from "../disk/private-file.js";

const POLL_MS = 20;
const LEFTOVER_GRACE_MS = 20_000;
const LOG_LINES_IN_ERROR = 8;

export interface ServerProcess {
  readonly pid: number;
  /** Resolves if the server ends without having been asked to. */
  readonly crashed: Promise<OrreryError>;
  stop(): Promise<void>;
}

export interface EmbeddedServer extends ServerProcess {
  /** The server's URL, including credentials. */
  readonly url: string;
}

/** Asks a server to shut down. */
export type Interrupt = (pid: number) => void;

const sendSigint: Interrupt = (pid) => signal(pid, "SIGINT");

interface ServerCommand {
  /** The base name of the server's pid file and log file in `folder`. */
  name: string;
  folder: string;
  command: string;
  args: string[];
  options?: SpawnOptions;
  /** The text that the server logs once it accepts connections. */
  readyText: string;
  /** How to ask the server to stop. The default is to send SIGINT. */
  interrupt?: Interrupt;
}

/** Starts a server that does not outlive this process, and waits until it is ready. */
export async function startServerProcess(server: ServerCommand): Promise<ServerProcess> {
  const { name, folder, interrupt = sendSigint } = server;
  const logFile = join(folder, `${name}.log`);
  const pidFile = join(folder, `${name}.pid`);
  const log = openSync(logFile, "w", 0o600);
  // The server is detached, so that Ctrl-C reaches only this process, which stops the services before their servers.
  const child = spawn(server.command, server.args, { ...server.options, detached: true, stdio: ["ignore", log, log] });
  closeSync(log);
  const { pid } = child;
  if (pid === undefined) throw (await once(child, "error"))[0];
  const dismissWatchdog = startWatchdog(pid);
  try {
    writePrivateFile(pidFile, pidRecord(pidFile, pid));
  } catch (error) {
    // A running child would keep this process from ending.
    child.kill("SIGKILL");
    dismissWatchdog();
    throw error;
  }

  let state = "running" as "running" | "stopping" | "crashed";
  const exited = once(child, "exit").then(dismissWatchdog);
  const crashed = new Promise<OrreryError>((resolve) => {
    child.once("exit", (status, killedBy) => {
      if (state === "stopping") return;
      state = "crashed";
      const tail = readFileSync(logFile, "utf8").trimEnd().split("\n").slice(-LOG_LINES_IN_ERROR).join("\n  ");
      const message = `The embedded ${name} server ended (${killedBy ?? `status ${status}`}). ${logFile} says:\n  ${tail}`;
      resolve(new OrreryError("UNAVAILABLE", message + (diskAdvice(tail, folder) || spaceAdvice(folder))));
    });
  });
  while (!readFileSync(logFile, "utf8").includes(server.readyText)) {
    if (state === "crashed") throw await crashed;
    // A server that cannot write to its log would never be seen to become ready.
    const advice = spaceAdvice(folder);
    if (advice) {
      interrupt(pid);
      throw new OrreryError("UNAVAILABLE", `The embedded ${name} server cannot start.${advice}`);
    }
    await delay(POLL_MS);
  }
  return {
    pid,
    crashed,
    async stop() {
      const wasRunning = state === "running";
      state = "stopping";
      if (wasRunning) interrupt(pid);
      await exited;
      rmSync(pidFile, { force: true });
    },
  };
}

/** Stops a server that a killed run left behind. Usually its watchdog has already asked it to stop. */
export async function stopLeftoverServer(folder: string, name: string, interrupt = sendSigint): Promise<void> {
  const pidFile = join(folder, `${name}.pid`);
  const deadline = Date.now() + LEFTOVER_GRACE_MS;
  for (let pid = runningPid(pidFile); pid !== undefined; pid = runningPid(pidFile)) {
    if (Date.now() < deadline) interrupt(pid);
    else signal(pid, "SIGKILL");
    await delay(POLL_MS);
  }
}

function signal(pid: number, name: NodeJS.Signals): void {
  try {
    process.kill(pid, name);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ESRCH") throw error;
  }
}

/**
 * Starts a shell that interrupts the server when its input closes, which happens however this process ends, even by
 * `kill -9`. The returned function dismisses the shell.
 */
function startWatchdog(pid: number): () => void {
  const shell = spawn("/bin/sh", ["-c", `read dismissed || kill -s INT ${pid}`], {
    detached: true,
    stdio: ["pipe", "ignore", "ignore"],
  });
  // Windows has no such shell. A server may then be left behind, and the next start stops it.
  shell.on("error", () => {});
  shell.stdin.on("error", () => {});
  return () => void shell.stdin.end("\n");
}
