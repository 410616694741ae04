/** The process that runs one job, in a session of the visitor's. See jobs.ts. */
import { Worker } from "node:worker_threads";
import { connect } from "@orrery/client";
import { exportFiles } from "@orrery/files";
import { OrreryError } from "@orrery/protocol";
import { MEGABYTE } from "../shares.js";
import { importUpload } from "./import.js";
import type { Job, JobRequest, JobResult, Results } from "./jobs.js";

/** The memory check runs in a thread of its own, since parsing does not yield to the event loop. */
const WATCHDOG = `
  const { workerData: limit } = require("node:worker_threads");
  setInterval(() => process.memoryUsage.rss() > limit && process.kill(process.pid, "SIGKILL"), 10);`;

async function run({ job, url, credentials, limits }: JobRequest): Promise<Results[Job["kind"]]> {
  new Worker(WATCHDOG, { eval: true, workerData: limits.megabytes * MEGABYTE });
  await using session = await connect(url, credentials);
  if (job.kind === "import") return await importUpload(session, job.upload, limits.objects);
  const { request, out } = job;
  const { kind } = await (await session.openView(request)).getNode(request.path);
  const { files } = await exportFiles(session, { ...request, out });
  return { isFolder: kind === "folder", files };
}

function send(outcome: JobResult): void {
  process.send?.(outcome);
}

process.once("disconnect", () => process.exit());
process.once("message", (request) => {
  run(request as JobRequest).then(
    (result) => send({ result }),
    (thrown: unknown) => {
      const { code, message, problems } = OrreryError.from(thrown);
      send({ code, message, problems });
    },
  );
});
