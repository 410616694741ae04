/**
 * Imports and exports hold whole models in memory and keep the processor busy, so each runs in a process of its own. A
 * thread would not do: its buffers count against no limit, and running out of memory can end the whole process.
 */
import { fork } from "node:child_process";
import { once } from "node:events";
import { OrreryError } from "@orrery/protocol";
import { FairQueue } from "@orrery/runtime";
import type { Imported, Place } from "../api.js";
import type { Visitor } from "../http/visitor.js";
import type { JobLimits } from "../options.js";
import type { Upload } from "./upload.js";

export const JOB_LIMITS: JobLimits = { megabytes: 1024, seconds: 300, objects: 250_000 };

export type Job =
  | { readonly kind: "import"; readonly upload: Upload }
  | { readonly kind: "export"; readonly request: Place & { path: string }; readonly out: string };

export interface Results {
  import: Imported;
  export: { isFolder: boolean; files: string[] };
}

/** The server sends the worker one request, and gets one result. */
export type JobRequest = Pick<Visitor, "url" | "credentials"> & { readonly job: Job; readonly limits: JobLimits };
export type JobResult = { result: Results[Job["kind"]] } | Pick<OrreryError, "code" | "message" | "problems">;

export class Jobs {
  private readonly queue = new FairQueue({ slots: 2, share: 1 });

  /** `worker` is the bundle of worker.ts. */
  constructor(
    private readonly worker: string,
    private readonly limits: JobLimits,
  ) {}

  /** Runs a job when it is the account's turn. The signal ends the job's process. */
  run<Kind extends Job["kind"]>(
    job: Job & { kind: Kind },
    { url, credentials }: Visitor,
    account: string,
    signal: AbortSignal,
  ): Promise<Results[Kind]> {
    return this.queue.run(account, async () => {
      const outcome = await this.runWorker({ job, url, credentials, limits: this.limits }, signal);
      if ("result" in outcome) return outcome.result as Results[Kind];
      throw new OrreryError(outcome.code, outcome.message, { problems: outcome.problems });
    });
  }

  private async runWorker(request: JobRequest, signal: AbortSignal): Promise<JobResult> {
    signal.throwIfAborted();
    const { megabytes, seconds } = this.limits;
    // V8 collects garbage harder near its own limit. A lower heap limit therefore keeps a job that fits from passing
    // the limit on the process.
    const execArgv = [`--max-old-space-size=${Math.round(megabytes * 0.75)}`];
    const child = fork(this.worker, { execArgv, stdio: ["ignore", "ignore", "ignore", "ipc"] });
    let outcome: JobResult | undefined;
    child.once("message", (message) => {
      outcome = message as JobResult;
      child.kill("SIGKILL");
    });
    const deadline = AbortSignal.timeout(seconds * 1000);
    const end = (): void => void child.kill("SIGKILL");
    for (const each of [signal, deadline]) each.addEventListener("abort", end);
    // If this fails the process has ended, which is reported below.
    child.send(request, () => undefined);
    const [status] = (await once(child, "close").finally(() => {
      for (const each of [signal, deadline]) each.removeEventListener("abort", end);
    })) as [number | null];
    if (outcome) return outcome;
    signal.throwIfAborted();
    const { kind } = request.job;
    if (status === 1)
      throw new OrreryError("INTERNAL", `The explorer's process for the ${kind} failed: ${this.worker}`);
    const excess = deadline.aborted
      ? `takes more than ${seconds} seconds`
      : `needs more than ${megabytes} MB of memory`;
    throw new OrreryError(
      "LIMIT_EXCEEDED",
      `This ${kind} ${excess}, which is the explorer's limit. Use: orrery ${kind}`,
    );
  }
}
