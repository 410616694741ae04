import { resolve } from "node:path";
import type { CallOptions, Session } from "@orrery/client";
import { OpenCopy, rethrowExplained } from "./copy/open-copy.js";
import { keyOf } from "./merging/merge-input.js";
import { joinUpdates, recordOffline, type FileUpdates } from "./operations/check-out.js";
import { commit, type CommitFilesOptions, type CommitFilesResult } from "./operations/commit.js";
import { clone, init, type CloneOptions, type InitOptions } from "./operations/create.js";
import { diff, type WorkingCopyDiff } from "./operations/diff.js";
import { discard, type DiscardResult } from "./operations/discard.js";
import { pull, type PullOptions, type PullResult } from "./operations/pull.js";
import { recover } from "./operations/recover.js";
import { idAt, resolveConflicts } from "./operations/resolve.js";
import { resume } from "./operations/resume.js";
import { countBehind, isClean, listEdits, type WorkingCopyStatus } from "./operations/status.js";
import { Sync, type SyncOptions } from "./operations/sync.js";
import { recordedReading } from "./reading/read-folder.js";
import { findTopFolder, readState } from "./storage/location.js";
import { lastPullOf, type ConflictChoice, type FileConflict } from "./storage/state.js";
import { isAtOrBelow } from "./tree/scope.js";

/** The options of `WorkingCopy.resolve`. Without `paths` and `objects`, all open conflicts are resolved. */
export interface ResolveFilesOptions extends CallOptions {
  /** Resolves the conflicts of the files at or below these paths within the working copy. */
  readonly paths?: readonly string[] | undefined;
  /** Resolves the conflicts of these objects, each given by its id or as `PATH#FRAGMENT` within the working copy. */
  readonly objects?: readonly string[] | undefined;
}

/** What `WorkingCopy.resolve` has done. */
export interface ResolveFilesResult extends FileUpdates {
  /** The conflicts that are now closed. One that hangs together with a chosen one is closed with it. */
  readonly resolved: readonly FileConflict[];
  /** The conflicts that are still open. */
  readonly conflicts: readonly FileConflict[];
}

/** The options of the calls that can be limited to some files. */
export interface PathOptions extends CallOptions {
  /** Takes only the files at or below these paths within the working copy. By default all are taken. */
  readonly paths?: readonly string[] | undefined;
}

/**
 * A folder on disk that follows a folder of a repository, for tools that know only files. Its state is in the subfolder
 * `.orrery-work`. Paths within it are relative to its top folder, with slashes. Several processes can use one working
 * copy, and take turns. A call that is interrupted loses no edit, and the next call finishes it.
 *
 * @example
 * ```ts
 * const copy = await WorkingCopy.clone(session, "/flight", "flight");
 * // Edit the files in ./flight with any tool.
 * await copy.commit(session, { comment: "Rename" });
 * await copy.pull(session);
 * ```
 */
export class WorkingCopy {
  /** The absolute path of the top folder. */
  readonly folder: string;

  private constructor(folder: string) {
    this.folder = resolve(folder);
  }

  /**
   * Makes a folder a working copy. Its files are stored by the first `commit`.
   *
   * @throws `ALREADY_EXISTS` if the folder is in a working copy, or the repository has files at `to`.
   */
  static async init(session: Session, folder: string, options: InitOptions): Promise<WorkingCopy> {
    await init(session, resolve(folder), options).catch(rethrowExplained);
    return new WorkingCopy(folder);
  }

  /**
   * Writes the files of a folder of the repository into a new or empty folder, and makes that a working copy.
   *
   * @throws `NOT_FOUND` if there is nothing at `path`, and `ALREADY_EXISTS` if the folder is not empty.
   */
  static async clone(session: Session, path: string, folder: string, options: CloneOptions = {}): Promise<WorkingCopy> {
    await clone(session, path, resolve(folder), options).catch(rethrowExplained);
    return new WorkingCopy(folder);
  }

  /** Returns the working copy that a file or folder is in, or null if there is none. */
  static find(from: string): WorkingCopy | null {
    const folder = findTopFolder(from);
    return folder === undefined ? null : new WorkingCopy(folder);
  }

  /** The URL of the repository, without a user or a password. */
  get url(): string {
    return readState(this.folder).url;
  }

  /** The path of the repository's folder that the working copy shows. */
  get path(): string {
    return readState(this.folder).path;
  }

  /** The path of the branch that the working copy follows, as of the last pull. */
  get branch(): string {
    return readState(this.folder).branch.path;
  }

  /** The id of the lock area whose locks the working copy's commits hold, or null if it has none. */
  get area(): string | null {
    return readState(this.folder).area;
  }

  /** Makes the working copy's commits hold the locks of a lock area on its branch, or of none. */
  setArea(area: string | null, { signal }: CallOptions = {}): Promise<void> {
    return OpenCopy.use(this.folder, signal, (copy) => copy.update({ area }));
  }

  /** Lists the files with uncommitted edits. With a session, it also counts the commits that a pull would bring. */
  async status(session?: Session, { signal }: CallOptions = {}): Promise<WorkingCopyStatus> {
    const isUnedited = await isClean(this.folder, readState(this.folder));
    const edits = isUnedited ? { files: [] } : await OpenCopy.use(this.folder, signal, listEdits);
    const state = readState(this.folder);
    const behind = session ? await countBehind(state, session, signal) : null;
    return { branch: state.branch.path, position: lastPullOf(state).point.position, behind, ...edits };
  }

  /**
   * Counts the commits of others that a pull would bring. It does not look at the files.
   *
   * @throws `WRONG_INCARNATION` if the repository has been restored from a backup.
   */
  behind(session: Session, { signal }: CallOptions = {}): Promise<number> {
    return countBehind(readState(this.folder), session, signal);
  }

  /**
   * Lists the uncommitted edits, object by object. It needs no server.
   *
   * @throws `INVALID_FILE` if a model cannot be read.
   */
  diff({ paths, signal }: PathOptions = {}): Promise<WorkingCopyDiff> {
    return OpenCopy.use(this.folder, signal, (copy) => diff(copy, paths));
  }

  /**
   * Stores the edits of the files as one commit, which is combined with what others have committed. If the two touch the
   * same values or the same text file, it pulls first.
   *
   * @throws `CONFLICT` if there are open conflicts, `INVALID_FILE` if a model cannot be read, and `WRONG_INCARNATION` if
   * the repository has been restored from a backup. After `OUTCOME_UNKNOWN`, call it again.
   */
  commit(session: Session, options: CommitFilesOptions = {}): Promise<CommitFilesResult> {
    return OpenCopy.use(this.folder, options.signal, (copy) => commit(copy, session, options));
  }

  /**
   * Merges what others have committed into the files. Uncommitted edits stay. Where the two conflict, the files keep your
   * value until you call `resolve`.
   *
   * @throws `INVALID_FILE` if a model cannot be read, and `WRONG_INCARNATION` if the repository has been restored.
   */
  pull(session: Session, options: PullOptions = {}): Promise<PullResult> {
    return OpenCopy.use(this.folder, options.signal, async (copy) => {
      await resume(copy, session);
      return pull(copy, session, copy.state.branch.id, options);
    });
  }

  /** Follows another branch from now on, and merges its head into the files as `pull` does. */
  switch(session: Session, branch: string, options: PullOptions = {}): Promise<PullResult> {
    return OpenCopy.use(this.folder, options.signal, async (copy) => {
      await resume(copy, session);
      return pull(copy, session, session.state.branches.requireNamed(branch).id, options);
    });
  }

  /**
   * Goes on after the repository was restored from an older backup. Whatever the files have that the repository has lost
   * becomes an uncommitted edit, and is merged with the head as by `pull`.
   */
  async recover(session: Session, options: PullOptions = {}): Promise<PullResult> {
    await OpenCopy.use(this.folder, options.signal, (copy) => recover(copy, session));
    return this.pull(session, options);
  }

  /**
   * Closes conflicts. With `mine` the files stay as they are, including any value that you have edited since. With
   * `theirs` they get the repository's values. `merged` closes only the conflicts that have a `mergedText`, and gives
   * the files both sides' edits. It needs no server.
   *
   * @throws `CONFLICT` if `merged` would overwrite lines that you have edited since the conflict arose.
   */
  resolve(side: ConflictChoice, { paths, objects, signal }: ResolveFilesOptions = {}): Promise<ResolveFilesResult> {
    return OpenCopy.use(this.folder, signal, async (copy) => {
      const first = await recordOffline(copy);
      const before = copy.conflicts;
      const ids = objects?.map((address) => idAt(copy, address));
      const isWanted = ({ path, object }: FileConflict): boolean =>
        (!paths && !objects) ||
        ids?.includes(object) === true ||
        isAtOrBelow(copy.scope.pathOf(copy.known, object) ?? path, paths ?? []);
      const second = await resolveConflicts(copy, side, isWanted, recordedReading(copy));
      const open = new Set(copy.conflicts.map(keyOf));
      const resolved = before.filter((conflict) => !open.has(keyOf(conflict)));
      return { ...joinUpdates([first, second]), resolved, conflicts: copy.conflicts };
    });
  }

  /** Takes uncommitted edits back, and keeps a copy of every file that it replaces or removes. It needs no server. */
  discard({ paths, signal }: PathOptions = {}): Promise<DiscardResult> {
    return OpenCopy.use(this.folder, signal, (copy) => discard(copy, paths));
  }

  /**
   * Commits whenever a tool has finished saving, and pulls whenever a colleague has committed, until the signal fires.
   * It rides out conflicts, damaged files and outages.
   *
   * @param connect - Opens a session. It is called again if that is closed, and `sync` closes it in the end.
   * @throws `WRONG_INCARNATION` if the repository has been restored, and `UNAUTHENTICATED` if the login has ended.
   */
  sync(connect: () => Promise<Session>, options: SyncOptions = {}): Promise<void> {
    return new Sync(this.folder, connect, options).run();
  }
}
