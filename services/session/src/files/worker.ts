/** The process that runs jobs. It is an ordinary client with the caller's identity. See worker-process.ts. */
import { Worker } from "node:worker_threads";
import { connect, type Session } from "@orrery/client";
import { OrreryError } from "@orrery/protocol";
import type { JobReply, JobRequest } from "./job.js";
import { runExport } from "./run-export.js";
import { runImport, withUploadPaths } from "./run-import.js";

const MEGABYTE = 1024 * 1024;
/** The memory check runs in a thread of its own, since parsing does not yield to the event loop. */
const WATCHDOG = `
  const { workerData: limit } = require("node:worker_threads");
  setInterval(() => process.memoryUsage.rss() > limit && process.kill(process.pid, "SIGKILL"), 10);`;

let watchdog: Worker | undefined;
let session: Session | undefined;

async function run({ job, caller, port, limits }: JobRequest): Promise<JobReply> {
  const maxBytes = limits.megabytes * MEGABYTE;
  watchdog ??= new Worker(WATCHDOG, { eval: true, workerData: maxBytes });
  const { repository, user, token } = caller;
  if (!session || session.closed) session = await connect(`orrery://127.0.0.1:${port}/${repository}`, { user, token });
  if (job.kind === "import") return { result: await runImport(session, job, limits), reusable: false };
  return { result: await runExport(session, job, limits), reusable: process.memoryUsage.rss() < maxBytes / 3 };
}

process.once("disconnect", () => process.exit());
process.on("message", (request: JobRequest) => {
  void run(request)
    .catch((thrown: unknown): JobReply => ({ error: OrreryError.from(thrown).toMessage() }))
    .then((reply) => process.send?.(withUploadPaths(reply, request.job.folder)));
});
