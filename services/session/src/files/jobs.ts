import { OrreryError } from "@orrery/protocol";
import { FairQueue } from "@orrery/runtime";
import { identityOf, type Caller, type Job, type Results } from "./job.js";
import { WorkerProcess, type WorkerOptions } from "./worker-process.js";

/** The number of workers, whether busy or idle. */
const WORKERS = 2;
/**
 * A program that follows links asks for one file after another, and starting a worker takes far longer than most
 * exports. So after an export, a worker waits this long for the same caller's next one.
 */
const IDLE_MS = 5000;

/** Gives the users turns at the workers. */
export class Jobs {
  private readonly queue = new FairQueue({ slots: WORKERS, share: 1 });
  private readonly busy = new Set<WorkerProcess>();
  /** The worker that has waited longest comes first. */
  private readonly idle = new Map<WorkerProcess, { identity: string; timer: NodeJS.Timeout }>();
  private stopped = false;

  constructor(private readonly options: WorkerOptions) {}

  /** Runs a job when it is the account's turn. The signal ends the job's process. */
  run<Kind extends Job["kind"]>(
    job: Job & { kind: Kind },
    caller: Caller,
    account: string,
    signal: AbortSignal,
  ): Promise<Results[Kind]> {
    return this.queue.run(account, async () => {
      signal.throwIfAborted();
      this.requireRunning();
      const identity = identityOf(caller);
      const worker = (job.kind === "export" ? this.takeIdle(identity) : undefined) ?? this.start();
      this.busy.add(worker);
      let keep = false;
      try {
        const reply = await worker.run(job, caller, signal).catch((error: unknown) => {
          this.requireRunning();
          throw error;
        });
        keep = reply.reusable && !this.stopped;
        if ("error" in reply) throw OrreryError.fromMessage(reply.error);
        return reply.result as Results[Kind];
      } finally {
        if (keep) this.idle.set(worker, { identity, timer: setTimeout(() => void this.dismiss(worker), IDLE_MS) });
        else await worker.end();
        this.busy.delete(worker);
      }
    });
  }

  async stop(): Promise<void> {
    this.stopped = true;
    await Promise.all([...this.busy, ...this.idle.keys()].map((worker) => this.dismiss(worker)));
  }

  private takeIdle(identity: string): WorkerProcess | undefined {
    const [worker] = [...this.idle].find(([each, entry]) => entry.identity === identity && each.alive) ?? [];
    if (worker) this.wake(worker);
    return worker;
  }

  private start(): WorkerProcess {
    const [oldest] = this.idle.keys();
    if (oldest && this.busy.size + this.idle.size >= WORKERS) void this.dismiss(oldest);
    return new WorkerProcess(this.options);
  }

  private wake(worker: WorkerProcess): void {
    clearTimeout(this.idle.get(worker)?.timer);
    this.idle.delete(worker);
  }

  private dismiss(worker: WorkerProcess): Promise<void> {
    this.wake(worker);
    return worker.end();
  }

  private requireRunning(): void {
    if (this.stopped) throw new OrreryError("UNAVAILABLE", "The server is shutting down. Try again when it is back.");
  }
}
