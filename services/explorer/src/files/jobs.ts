/**
 * Imports and exports hold whole models in memory and keep the processor busy, so each runs in a process of its own. A
 * thread would not do: its buffers count against no limit, and running out of memory can end the whole process.
 */
import { fork } from "node:child_process";
import { once } from "node:events";
import { OrreryError, type ErrorCode } from "@orrery/protocol";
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

/** The one message to the worker, and the one from it. */
export type Order = Pick<Visitor, "url" | "credentials"> & { readonly job: Job; readonly limits: JobLimits };
export type Report = { result: Results[Job["kind"]] } | { code: ErrorCode; message: string };

export class Jobs {
  private readonly queue = new FairQueue({ slots: 2, share: 1 });

  /** `worker` is the bundle of worker.ts. */
  constructor(
    private readonly worker: string,
    private readonly limits: JobLimits,
  ) {}

  /** The signal ends the process. */
  run<Kind extends Job["kind"]>(
    job: Job & { kind: Kind },
    { url, credentials }: Visitor,
    account: string,
    signal: AbortSignal,
  ): Promise<Results[Kind]> {
    return this.queue.run(account, async () => {
      const report = await this.order({ job, url, credentials, limits: this.limits }, signal);
      if ("result" in report) return report.result as Results[Kind];
      throw new OrreryError(report.code, report.message);
    });
  }

  private async order(order: Order, signal: AbortSignal): Promise<Report> {
    signal.throwIfAborted();
    const { megabytes, seconds } = this.limits;
    // V8 collects garbage harder near its own limit, which keeps what would fit from passing the one on the process.
    const execArgv = [`--max-old-space-size=${Math.round(megabytes * 0.75)}`];
    const child = fork(this.worker, { execArgv, stdio: ["ignore", "ignore", "ignore", "ipc"] });
    let report: Report | undefined;
    child.once("message", (message) => {
      report = message as Report;
      child.kill("SIGKILL");
    });
    const deadline = AbortSignal.timeout(seconds * 1000);
    const end = (): void => void child.kill("SIGKILL");
    for (const each of [signal, deadline]) each.addEventListener("abort", end);
    // If this fails the process has ended, which is reported below.
    child.send(order, () => undefined);
    const [status] = (await once(child, "close").finally(() => {
      for (const each of [signal, deadline]) each.removeEventListener("abort", end);
    })) as [number | null];
    if (report) return report;
    signal.throwIfAborted();
    const { kind } = order.job;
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
