/**
 * Keeps committing and pulling. It looks at the files' times a few times a second, which works on every file system, and
 * its session receives the repository's events anyway.
 */
import { setTimeout as sleep } from "node:timers/promises";
import type { CallOptions, Session } from "@orrery/client";
import { hasCode, OrreryError, type ErrorCode } from "@orrery/protocol";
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
const RECONNECT_MS = 1000;
const RETRY_MS = 3000;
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
  /** The problems that have been reported since the last round that had none. */
  private readonly problems = new Set<string>();
  /** The messages of the open conflicts that have been reported. */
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
      const session = await this.onlineSession();
      const stamps = await this.quietStamps();
      if (stamps === undefined || this.occasion(session.position, stamps) === this.handled) return POLL_MS;
      await OpenCopy.use(this.folder, this.options.signal, (copy) => this.round(copy, session, stamps));
      return POLL_MS;
    } catch (thrown) {
      const error = OrreryError.from(thrown);
      if (this.options.signal?.aborted) return 0;
      if (FATAL.includes(error.code)) throw error;
      this.handled = "";
      if (!OUTAGES.includes(error.code)) {
        this.report({ kind: "waiting", error });
        return RETRY_MS;
      }
      this.isReady = false;
      this.report({ kind: "offline", error });
      return RECONNECT_MS;
    }
  }

  /** A round that waited for the server would have the working copy's lock, and hold up commands that work offline. */
  private async onlineSession(): Promise<Session> {
    if (!this.session || this.session.closed) {
      this.session = await this.connect();
      this.handled = "";
    }
    const { outage } = this.session.state.client;
    if (outage) throw outage;
    return this.session;
  }

  /** Changes with every event of the repository, every command in the working copy, and every save of a file. */
  private occasion(position: number, stamps: string): string {
    return `${position} ${stampOf(stateFileOf(this.folder))} ${stamps}`;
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

  private async round(copy: OpenCopy, session: Session, stamps: string): Promise<void> {
    const { position } = session;
    const refusal = await this.commitEdits(copy, session);
    // A refused commit changes the state too, which must not be a reason to send it again.
    this.handled = this.occasion(position, stamps);
    if (refusal) this.report({ kind: "waiting", error: refusal });
    // A refused commit, as for a colleague's lock, need not hold up their changes. But a pull has to read the files.
    if (hasCode(refusal, "INVALID_FILE")) return;
    await this.pullChanges(copy, session);

    const conflicts = copy.conflicts.filter(({ message }) => !this.reported.has(message));
    this.reported = new Set(copy.conflicts.map(({ message }) => message));
    if (conflicts.length > 0) this.emit({ kind: "conflict", conflicts });
    if (!refusal) this.problems.clear();
    this.problems.delete("offline");
    if (!this.isReady) this.emit({ kind: "ready" });
    this.isReady = true;
  }

  /** Returns the reason if the commit is refused, which only a change of the files or of the repository can alter. */
  private async commitEdits(copy: OpenCopy, session: Session): Promise<OrreryError | undefined> {
    const { comment, prefer } = this.options;
    const onStale = (paths: readonly string[]): void => this.emit({ kind: "stale", paths });
    try {
      const result = await commit(copy, session, { comment, prefer, onStale }, true);
      const { written, removed, position, stale } = result;
      if (result.committed) this.emit({ kind: "committed", ...result });
      else if (removed.length > 0 || written.some((path) => !stale.includes(path))) {
        // The commit met a conflict and pulled, after which it had nothing left to send.
        const { state, conflicts } = copy;
        this.emit({ kind: "pulled", written, removed, position, stale, branch: state.branch.path, conflicts });
      }
      return undefined;
    } catch (thrown) {
      const isFinal = thrown instanceof OrreryError && ![...OUTAGES, ...FATAL, "CANCELLED"].includes(thrown.code);
      if (!isFinal || copy.state.pendingCommit) throw thrown;
      return thrown;
    }
  }

  private async pullChanges(copy: OpenCopy, session: Session): Promise<void> {
    const isBehind = lastPullOf(copy.state).point.position < session.position;
    // A pull reads the files too, so it must not start while a tool is saving.
    if (!isBehind || !(await isAsRecorded(copy.folder, copy.state))) return;
    const pulled = await pull(copy, session, copy.state.branch.id, { prefer: this.options.prefer });
    if (pulled.stale.length > 0) this.emit({ kind: "stale", paths: pulled.stale });
    if (pulled.written.length + pulled.removed.length > 0) this.emit({ kind: "pulled", ...pulled });
  }

  /** The same problem is reported once. */
  private report(event: SyncEvent & { readonly error: OrreryError }): void {
    const problem = event.kind === "offline" ? event.kind : event.error.message;
    if (!this.problems.has(problem)) this.emit(event);
    this.problems.add(problem);
  }

  private emit(event: SyncEvent): void {
    this.options.onEvent?.(event);
  }
}
