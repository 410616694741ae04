/** The process that runs jobs. It is an ordinary client with the caller's identity. See worker-process.ts. */
import { join, sep } from "node:path";
import { Worker } from "node:worker_threads";
import { connect, type Session } from "@orrery/client";
import { OrreryError, pb } from "@orrery/protocol";
import { UPLOAD_PARTS, type Job, type JobReply, type JobRequest, type Outcome, type Results } from "./job.js";
import { runExport } from "./run-export.js";
import { runImport } from "./run-import.js";

const MEGABYTE = 1024 * 1024;
/** The memory check runs in a thread of its own, since parsing does not yield to the event loop. */
const WATCHDOG = `
  const { workerData: limit } = require("node:worker_threads");
  setInterval(() => process.memoryUsage.rss() > limit && process.kill(process.pid, "SIGKILL"), 10);`;

let watchdog: Worker | undefined;
let session: Session | undefined;

async function run({ job, caller, port, limits }: JobRequest): Promise<Results[Job["kind"]]> {
  const { repository, user, token } = caller;
  if (!session || session.closed) session = await connect(`orrery://127.0.0.1:${port}/${repository}`, { user, token });
  return job.kind === "import" ? runImport(session, job, limits) : runExport(session, job, limits);
}

async function answer(request: JobRequest): Promise<void> {
  const { job, limits } = request;
  const maxBytes = limits.megabytes * MEGABYTE;
  watchdog ??= new Worker(WATCHDOG, { eval: true, workerData: maxBytes });
  const outcome: Outcome = await run(request).then(
    (result) => ({ result }),
    (thrown: unknown) => ({ error: OrreryError.from(thrown).toMessage() }),
  );
  // A program that follows links also asks for files that do not exist.
  const isSound = "result" in outcome || outcome.error.code === pb.ErrorCode.NOT_FOUND;
  const reusable = job.kind === "export" && isSound && process.memoryUsage.rss() < maxBytes / 3;
  process.send?.({ ...withCallersPaths(outcome, job), reusable } satisfies JobReply);
}

/** Returns a copy of an outcome in which every path below the scratch folder is spelled as the caller knows it. */
function withCallersPaths(outcome: Outcome, { kind, folder }: Job): Outcome {
  const prefixes = kind === "import" ? UPLOAD_PARTS.map((part) => join(folder, part)) : [folder];
  const shorten = (text: string): string =>
    prefixes.reduce((rest, prefix) => rest.replaceAll(prefix + sep, "").replaceAll(prefix, "the upload"), text);
  return JSON.parse(
    JSON.stringify(outcome, (_key, value: unknown) => (typeof value === "string" ? shorten(value) : value)),
  ) as Outcome;
}

process.once("disconnect", () => process.exit());
process.on("message", (request: JobRequest) => void answer(request));
