/**
 * Keeps committing and pulling. It looks at the files' times a few times a second, which works on every file system, and
 * its session receives the repository's events anyway.
 */
import { setTimeout as sleep } from "node:timers/promises";
import type { CallOptions, Session } from "@orrery/client";
import { OrreryError, type ErrorCode } from "@orrery/protocol";
import { OpenCopy } from "../copy/open-copy.js";
import { listFiles, stampOf } from "../disk/scan.js";
import { readState, stateFileOf } from "../storage/location.js";
import { lastPullOf, type ConflictSide, type FileConflict } from "../storage/state.js";
import { commit, type CommitFilesResult } from "./commit.js";
import { pull, type PullResult } from "./pull.js";
import { isAsRecorded } from "./status.js";

/** Something that `WorkingCopy.sync` has done or met. Later releases may add kinds. */
export type SyncEvent =
  | {
      /** The files are in step with the repository as far as they can be, for the first time or after an outage. */
      readonly kind: "ready";
    }
  | ({
      /** Saved edits have been committed. */
      readonly kind: "committed";
    } & CommitFilesResult)
  | ({
      /** Other people's commits have been pulled. */
      readonly kind: "pulled";
    } & PullResult)
  | {
      /** An editor has saved files that it had not reloaded. The colleagues' changes were kept. */
      readonly kind: "stale";
      /** The paths of those files. */
      readonly paths: readonly string[];
    }
  | {
      /** There are new conflicts. The files that have them are not committed until they are resolved. */
      readonly kind: "conflict";
      /** The conflicts that are new. */
      readonly conflicts: readonly FileConflict[];
    }
  | {
      /** The server is away. Sync keeps trying. */
      readonly kind: "offline";
      /** The failure of the last attempt. */
      readonly error: OrreryError;
    }
  | {
      /** A file is not whole, or a commit was refused. Sync tries again after the next change. */
      readonly kind: "waiting";
      /** The reason why it waits. */
      readonly error: OrreryError;
    };

/** The options of `WorkingCopy.sync`. */
export interface SyncOptions extends CallOptions {
  /** The comment of every commit. By default it names the files. */
  readonly comment?: string | undefined;
  /** Resolves every conflict for this side. By default conflicts stay open. */
  readonly prefer?: ConflictSide | undefined;
  /** How many milliseconds the files must have been left alone before they are read. The default is 500. */
  readonly quietMs?: number | undefined;
  /** Is told of what happens. */
  readonly onEvent?: ((event: SyncEvent) => void) | undefined;
}

const POLL_MS = 200;
const RETRY_MS = 1000;
/** Some tools save by deleting a file and writing it again, so a missing file is waited for this many times longer. */
const PATIENCE_FOR_MISSING = 6;
const OUTAGES: readonly ErrorCode[] = ["UNAVAILABLE", "OUTCOME_UNKNOWN", "CLOSED"];
/** Trying again cannot help with these. */
const FATAL: readonly ErrorCode[] = ["WRONG_INCARNATION", "UNAUTHENTICATED", "INTERNAL"];

export class Sync {
  private session: Session | undefined;
  /** The stamps of the files as they were last seen, and since when they have been so. */
  private seen = { stamps: "", since: 0 };
  /** What the last round was for. The next one waits until some of that changes. */
  private handled = "";
  private isReady = false;
  private lastProblem = "";
  private reported = new Set<string>();

  constructor(
    private readonly folder: string,
    private readonly connect: () => Promise<Session>,
    private readonly options: SyncOptions,
  ) {}

  async run(): Promise<void> {
    const { signal } = this.options;
    try {
      while (!signal?.aborted) {
        const pauseMs = await this.step();
        await sleep(pauseMs, undefined, { signal }).catch(() => undefined);
      }
    } finally {
      await this.session?.close();
    }
  }

  /** Returns how long to wait before the next step. */
  private async step(): Promise<number> {
    try {
      if (!this.session || this.session.closed) this.session = await this.connect();
      const stamps = await this.quietStamps();
      const occasion = `${this.session.position} ${stampOf(stateFileOf(this.folder))} ${stamps}`;
      if (stamps === undefined || occasion === this.handled) return POLL_MS;
      const { session } = this;
      await OpenCopy.use(this.folder, this.options.signal, (copy) => this.round(copy, session));
      this.handled = occasion;
      if (!this.isReady) this.emit({ kind: "ready" });
      this.isReady = true;
      return POLL_MS;
    } catch (thrown) {
      const error = OrreryError.from(thrown);
      if (this.options.signal?.aborted) return 0;
      if (FATAL.includes(error.code)) throw error;
      if (!OUTAGES.includes(error.code)) this.report({ kind: "waiting", error });
      else this.report({ kind: "offline", error });
      this.isReady &&= !OUTAGES.includes(error.code);
      return RETRY_MS;
    }
  }

  /** Returns the stamps of all files once nothing has written to them for a while. */
  private async quietStamps(): Promise<string | undefined> {
    const { quietMs = 500 } = this.options;
    const tracked = readState(this.folder).digests.map(([path]) => path);
    const files = await listFiles(this.folder, tracked);
    const stamps = files.map(({ path, stamp }) => `${stamp} ${path}`).join("\n");
    if (stamps !== this.seen.stamps) this.seen = { stamps, since: performance.now() };
    const present = new Set(files.map(({ path }) => path));
    const factor = tracked.every((path) => present.has(path)) ? 1 : PATIENCE_FOR_MISSING;
    return performance.now() - this.seen.since >= quietMs * factor ? stamps : undefined;
  }

  private async round(copy: OpenCopy, session: Session): Promise<void> {
    const { comment, prefer } = this.options;
    let refusal: OrreryError | undefined;
    try {
      const committed = await commit(copy, session, { comment }, true);
      if (committed.stale.length > 0) this.emit({ kind: "stale", paths: committed.stale });
      if (committed.committed) this.emit({ kind: "committed", ...committed });
    } catch (thrown) {
      refusal = OrreryError.from(thrown);
      // A refused commit, as for a colleague's lock, need not hold up the colleagues' changes.
      if (copy.state.pendingCommit || [...OUTAGES, ...FATAL, "INVALID_FILE", "CANCELLED"].includes(refusal.code))
        throw refusal;
    }
    if (refusal) this.report({ kind: "waiting", error: refusal });
    else this.lastProblem = "";
    // A pull reads the files too, so it must not start while a tool is saving.
    const isQuiet = await isAsRecorded(copy.folder, copy.state);
    const isBehind = lastPullOf(copy.state).point.position < session.position;
    if (isQuiet && (isBehind || (prefer && copy.conflicts.length > 0))) {
      const pulled = await pull(copy, session, copy.state.branch.id, { prefer });
      if (pulled.stale.length > 0) this.emit({ kind: "stale", paths: pulled.stale });
      if (pulled.written.length + pulled.removed.length > 0) this.emit({ kind: "pulled", ...pulled });
    }
    const conflicts = copy.conflicts.filter(({ message }) => !this.reported.has(message));
    this.reported = new Set(copy.conflicts.map(({ message }) => message));
    if (conflicts.length > 0) this.emit({ kind: "conflict", conflicts });
  }

  /** The same problem is reported once. */
  private report(event: SyncEvent & { readonly error: OrreryError }): void {
    const problem = event.kind === "offline" ? event.kind : event.error.message;
    if (problem !== this.lastProblem) this.emit(event);
    this.lastProblem = problem;
  }

  private emit(event: SyncEvent): void {
    this.options.onEvent?.(event);
  }
}
