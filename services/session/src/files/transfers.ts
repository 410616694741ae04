/**
 * Uploads and downloads pass through a temporary folder. A job moves the files between that folder and the repository.
 */
import type * as grpc from "@grpc/grpc-js";
import { historyMethods, OrreryError, pb, repositoryMethods, securityMethods } from "@orrery/protocol";
import { SharedPool } from "@orrery/runtime";
import { bearerOf } from "../auth/gate.js";
import { withRights } from "../auth/pass.js";
import type { Admit, Scope } from "../auth/scope.js";
import type { Download, Upload } from "../grpc/handlers.js";
import type { Security } from "../upstream/security.js";
import type { Store } from "../upstream/store.js";
import { batchesOf } from "./download.js";
import type { Caller, JobLimits } from "./job.js";
import { Jobs } from "./jobs.js";
import { Scratch } from "./scratch.js";
import { Summaries } from "./summaries.js";
import { receiveUpload } from "./upload.js";
import type { WorkerOptions } from "./worker-process.js";

const JOB_LIMITS: JobLimits = { megabytes: 1024, seconds: 300, objects: 250_000, exportBytes: 2 ** 30 };
const PLACES = { size: 12, share: 3 };

interface Upstream {
  readonly store: Store;
  readonly security: Security;
  readonly admit: Admit;
}

interface Admitted {
  readonly scope: Scope;
  readonly caller: Caller;
  /** The key under which the user's share is counted. It is the same for all of their tokens. */
  readonly account: string;
  /** The position of the log's head. */
  readonly head: number;
}

export class Transfers {
  private readonly jobs: Jobs;
  private readonly summaries: Summaries;
  /** Each call that is under way has a folder on the disk. */
  private readonly places = new SharedPool(PLACES, (exhausted) =>
    exhausted === "share"
      ? new OrreryError(
          "LIMIT_EXCEEDED",
          `You have ${PLACES.share} imports or exports under way. Wait until one is done.`,
        )
      : new OrreryError("UNAVAILABLE", "The server is busy with other imports and exports. Try again in a moment."),
  );

  constructor(
    private readonly upstream: Upstream,
    worker: Omit<WorkerOptions, "limits">,
    limits: Partial<JobLimits> = {},
  ) {
    this.jobs = new Jobs({ ...worker, limits: { ...JOB_LIMITS, ...limits } });
    this.summaries = new Summaries(upstream.store);
  }

  /** Imports an upload. It reads nothing from a user whose import could only be refused. */
  async import(call: Upload<Partial<pb.ImportRequest>>, signal: AbortSignal): Promise<pb.ImportResponse> {
    const { scope, caller, account } = await this.admit(call.metadata, signal);
    await this.requireWriter(scope, signal);
    await using scratch = await Scratch.create(this.places.take(account));
    const { returnError, ...upload } = await receiveUpload(call.iterator({ destroyOnReturn: false }), scratch);
    try {
      return await this.jobs.run({ kind: "import", folder: scratch.folder, ...upload }, caller, account, signal);
    } catch (error) {
      const refusal = OrreryError.from(error);
      // Clients retry on the status UNAVAILABLE, and the server logs the calls that fail with INTERNAL.
      if (!returnError || refusal.code === "UNAVAILABLE" || refusal.code === "INTERNAL") throw error;
      return pb.ImportResponse.fromPartial({ error: refusal.toMessage() });
    }
  }

  async *export(call: Download<pb.ExportRequest>, signal: AbortSignal): AsyncIterable<pb.ExportResponse> {
    const { request } = call;
    if (!Object.values(pb.FileFormat).includes(request.format)) {
      throw new OrreryError("INVALID_ARGUMENT", "The server does not know this format. Ask for XMI or JSON.");
    }
    const { scope, caller, account, head } = await this.admit(call.metadata, signal);
    const suffices = ({ digest }: pb.ExportSummary): boolean =>
      request.summaryOnly || request.knownDigests.includes(digest);
    const key = Summaries.keyOf(caller, request);
    if (request.summaryOnly || request.knownDigests.length > 0) {
      const summary = await this.summaries.find(key, scope, head, signal);
      if (summary && suffices(summary)) {
        yield { summary, files: [] };
        return;
      }
    }

    const at = request.at === "" ? undefined : ({ $case: "text", value: request.at } as const);
    const where = await this.upstream.store.ask(
      scope,
      historyMethods.resolvePoint,
      { branch: request.branch, at },
      signal,
    );
    await using scratch = await Scratch.create(this.places.take(account));
    const { folder } = scratch;
    const { summary, files } = await this.jobs.run({ kind: "export", folder, request }, caller, account, signal);
    this.summaries.remember(key, { summary, follows: where.head ? where.point?.branch : undefined, position: head });
    yield { summary, files: [] };
    if (suffices(summary)) return;
    for await (const batch of batchesOf(folder, files)) {
      using _wait = scratch.awaitClient();
      yield { summary: undefined, files: batch };
    }
  }

  stop(): Promise<void> {
    return this.jobs.stop();
  }

  /** Fails unless the repository exists and accepts the caller. */
  private async admit(metadata: grpc.Metadata, signal: AbortSignal): Promise<Admitted> {
    const scope = await this.upstream.admit(metadata);
    const { position, incarnation } = await this.upstream.store.ask(scope, repositoryMethods.getHead, {}, signal);
    const { repository, user } = scope;
    const token = scope.pass?.admission && bearerOf(metadata);
    const account = JSON.stringify([repository, user]);
    return { scope, caller: { repository, incarnation, user, token }, account, head: position };
  }

  /** This only saves work. Each write is checked when the worker makes it. */
  private async requireWriter(scope: Scope, signal: AbortSignal): Promise<void> {
    if (!scope.pass?.admission) return;
    const { mayWrite, rights } = await withRights(scope, () =>
      this.upstream.security.ask(scope, securityMethods.getIdentity, {}, signal),
    );
    if (mayWrite || rights.includes(pb.Right.REGISTER_PACKAGE)) return;
    const message = "You may write nothing, so you cannot import files. Ask an administrator for access.";
    throw new OrreryError("PERMISSION_DENIED", message);
  }
}
