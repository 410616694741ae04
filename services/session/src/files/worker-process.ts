/**
 * Imports and exports hold whole models in memory and keep the processor busy, so they run in a process of their own. A
 * thread would not do: its buffers count against no limit, and running out of memory can end the whole process.
 */
import { fork, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { createServer, type AddressInfo, type Socket } from "node:net";
import { OrreryError } from "@orrery/protocol";
import type { Caller, Job, JobLimits, JobReply, JobRequest } from "./job.js";

export interface WorkerOptions {
  /** The bundle of worker.ts. */
  readonly program: string;
  readonly limits: JobLimits;
  /** Serves the gRPC API on a connection, without TLS. */
  readonly serve: (connection: Socket) => void;
}

export class WorkerProcess {
  private readonly child: ChildProcess;
  /** Resolves to the exit status, which is null after a signal. */
  private readonly ended: Promise<number | null>;
  private readonly port: Promise<number>;

  constructor(private readonly options: WorkerOptions) {
    // The public port may be on another interface, and its certificate is for a name that may lead to another replica.
    // So a worker gets a port of its own. The calls on it are authenticated like any others.
    const listener = createServer({ noDelay: true }, options.serve).listen(0, "127.0.0.1");
    this.port = once(listener, "listening").then(() => (listener.address() as AddressInfo).port);
    this.child = fork(options.program, {
      // V8 collects garbage harder near its own limit. A lower heap limit therefore keeps a job that fits from passing
      // the limit on the process.
      execArgv: [`--max-old-space-size=${Math.round(options.limits.megabytes * 0.75)}`],
      // The service's environment has its secrets.
      env: { TZ: process.env.TZ },
      stdio: ["ignore", "ignore", "ignore", "ipc"],
    });
    this.ended = new Promise((resolve) => this.child.once("close", resolve).on("error", () => resolve(1)));
    const close = (): void => void listener.close();
    void this.ended.then(() => this.port).then(close, close);
  }

  get alive(): boolean {
    return this.child.connected && !this.child.killed;
  }

  /** Runs one job. If that gives no reply, the process has ended by the time that this rejects. */
  async run(job: Job, caller: Caller, signal: AbortSignal): Promise<JobReply> {
    const { limits, program } = this.options;
    const request: JobRequest = { job, caller, limits, port: await this.port };
    signal.throwIfAborted();
    const deadline = AbortSignal.timeout(limits.seconds * 1000);
    const end = (): void => void this.end();
    for (const each of [signal, deadline]) each.addEventListener("abort", end);
    const outcome = await new Promise<JobReply | number | null>((resolve) => {
      this.child.once("message", resolve);
      void this.ended.then(resolve);
      // If this fails the process has ended, which is reported below.
      this.child.send(request, () => undefined);
    });
    for (const each of [signal, deadline]) each.removeEventListener("abort", end);
    if (outcome !== null && typeof outcome === "object") return outcome;
    signal.throwIfAborted();
    if (outcome === 1) throw new OrreryError("INTERNAL", `The server's process for the ${job.kind} failed: ${program}`);
    const excess = deadline.aborted
      ? `takes more than ${limits.seconds} seconds`
      : `needs more than ${limits.megabytes} MB of memory`;
    const message = `This ${job.kind} ${excess}, which is the server's limit. Use: orrery ${job.kind}`;
    throw new OrreryError("LIMIT_EXCEEDED", message);
  }

  async end(): Promise<void> {
    this.child.kill("SIGKILL");
    await this.ended;
  }
}
