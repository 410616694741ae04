/** Writes the history of a folder as a git repository. */
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import type { CallOptions, Session } from "@orrery/client";
import { StoredModel } from "@orrery/files/low-level";
import { FOLDER_CLASS, joinPath, splitPath } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { diskError } from "@orrery/xmi";
import { withFolderLock } from "../storage/folder-lock.js";
import { findTopFolder } from "../storage/location.js";
import { Scope } from "../tree/scope.js";
import { Git } from "./git.js";
import { HistoryWriter } from "./history-writer.js";
import { MirrorState } from "./mirror-state.js";
import { updateRefs, workTreesOf, type RefUpdates } from "./refs.js";
import { checkGit, checkRepository } from "./shared-history.js";
import { Snapshots } from "./snapshots.js";

/** The options of `updateMirror`. */
export interface MirrorOptions extends CallOptions {
  /** The folder of the repository whose history is written. Its files are at the top of git's trees. */
  readonly path: string;
  /** A git repository, or a new or empty folder, which becomes a bare one. */
  readonly gitDir: string;
}

/** What `updateMirror` has done. */
export interface MirrorResult extends RefUpdates {
  /** The position of the repository that the mirror now includes. */
  readonly position: number;
  /** The number of commits that were added. */
  readonly commits: number;
  /** The name of the git branch that shows `MAIN`. */
  readonly mainBranch: string;
  /** The working tree of the git repository, or null if it has none. */
  readonly workTree: string | null;
  /** The files of the new commits that could not be written, each with the reason. */
  readonly warnings: readonly string[];
}

/**
 * Writes the history of a folder into a git repository, with its authors, times, comments, branches, merges and tags.
 * It adds only what is new, and the same history always gives the same commit ids. It needs the program `git`.
 *
 * @throws `NOT_FOUND` if no branch has the folder, `PERMISSION_DENIED` if the user may not read all of it,
 * `WRONG_INCARNATION` if the repository has lost commits that the mirror has, and `FAILED_PRECONDITION` if git fails.
 * @example
 * ```ts
 * const { commits } = await updateMirror(session, { path: "/flight", gitDir: "flight.git" });
 * ```
 */
export async function updateMirror(session: Session, options: MirrorOptions): Promise<MirrorResult> {
  return new Mirror(session, options).update();
}

/** Keeps the folder's objects from one update to the next. It must not be used again after an update has failed. */
export class Mirror {
  private readonly git: Git;
  private readonly path: string;
  private readonly signal: AbortSignal | undefined;
  private readonly snapshots: Snapshots;
  /** A session ends if its repository is restored, so one check is enough for it. */
  private isChecked = false;

  constructor(
    private readonly session: Session,
    { path, gitDir, signal }: MirrorOptions,
  ) {
    if (gitDir === "") throw new OrreryError("INVALID_ARGUMENT", "Give the folder of the git repository.");
    const copy = findTopFolder(gitDir);
    if (copy !== undefined) {
      const message = `${gitDir} is inside the working copy ${copy}, which would commit it. Give a folder outside it.`;
      throw new OrreryError("INVALID_ARGUMENT", message);
    }
    this.git = new Git(resolve(gitDir));
    this.path = joinPath(splitPath(path));
    this.signal = signal;
    this.snapshots = new Snapshots(session, new Scope(this.path), signal);
  }

  async update(): Promise<MirrorResult> {
    const { git, signal } = this;
    try {
      const isNew = !git.exists || !existsSync(join(await git.ownFolder(), "state.json"));
      if (isNew) await this.requireFolder();
      if (!git.exists) await git.create();
      const own = await git.ownFolder();
      const work = (): Promise<MirrorResult> => this.write(new MirrorState(join(own, "state.json"), this.path));
      return await withFolderLock(join(own, "lock"), work, signal);
    } catch (cause) {
      const isOfDisk = cause instanceof Error && "syscall" in cause;
      throw isOfDisk ? diskError(`Cannot write ${git.folder}`, cause) : OrreryError.from(cause);
    }
  }

  private async write(state: MirrorState): Promise<MirrorResult> {
    const { session, git, snapshots, signal } = this;
    if (!this.isChecked) {
      await checkRepository(session, state, signal);
      await checkGit(git, state);
      this.isChecked = true;
    }
    await session.state.currentBranches(signal);
    const { branches, position: head } = session.state;
    const writer = new HistoryWriter({ session, git, state, snapshots, branches, head, signal });
    await writer.run();
    const workTrees = await workTreesOf(git);
    const refs = await updateRefs(git, state, branches, head, workTrees);
    // Git's own commands pack the repository now and then, but fast-import does not. The mirror is whole without it.
    if (writer.written > 0) await git.run("gc", "--auto", "--quiet").catch(() => undefined);
    return {
      position: head,
      commits: writer.written,
      ...refs,
      mainBranch: `${state.prefix ?? ""}main`,
      workTree: workTrees[0]?.folder ?? null,
      warnings: [...writer.warnings],
    };
  }

  /** A mistyped path must not leave an empty mirror behind. */
  private async requireFolder(): Promise<void> {
    const { session, path, signal } = this;
    let isFile = false;
    for (const { id } of (await session.state.currentBranches(signal)).listed) {
      const point = { branch: id, position: session.position };
      const model = new StoredModel(session, point, session.state.metamodelAt(point), signal);
      await model.load({ paths: [path] });
      if (model.nodes.get(path)?.class === FOLDER_CLASS) return;
      isFile ||= model.nodes.has(path);
    }
    if (isFile) throw new OrreryError("INVALID_ARGUMENT", `${path} is a file. Give the folder that it is in.`);
    throw new OrreryError("NOT_FOUND", `There is nothing at ${path}. See: orrery ls`);
  }
}
