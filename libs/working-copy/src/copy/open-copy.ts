import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Session } from "@orrery/client";
import { writeWholeFile } from "@orrery/client/low-level";
import { RESOURCE_CLASS } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import { updateOutlines } from "../disk/outlines.js";
import { finishWrites, stagingFolderOf } from "../disk/pending-writes.js";
import { keyOf } from "../merging/merge-input.js";
import type { FetchOptions } from "../remote/fetch-tree.js";
import { Blobs, flushFolder } from "../storage/blobs.js";
import { withFolderLock } from "../storage/folder-lock.js";
import { readState, STATE_FOLDER, stateFileOf } from "../storage/location.js";
import type { FileConflict, WorkState } from "../storage/state.js";
import { Scope } from "../tree/scope.js";
import { TreeStore } from "../tree/tree-store.js";
import type { Tree } from "../tree/tree.js";

/** Unused blobs are removed after this many bytes have been written. */
const COLLECT_AFTER_BYTES = 64 * 1024 * 1024;

function blobsOf(folder: string): Blobs {
  const blobs = new Blobs(join(folder, STATE_FOLDER, "blobs"));
  mkdirSync(blobs.folder, { recursive: true });
  return blobs;
}

/** A working copy while one operation has its lock. It owns the state, which changes on disk in one step or not at all. */
export class OpenCopy {
  readonly scope: Scope;
  readonly trees: TreeStore;

  constructor(
    readonly folder: string,
    private current: WorkState,
    readonly signal: AbortSignal | undefined,
  ) {
    this.scope = new Scope(current.path);
    this.trees = new TreeStore(blobsOf(folder), current.metamodel);
  }

  /** Takes the lock, finishes the writes of an interrupted command, and runs `work`. */
  static async use<T>(
    folder: string,
    signal: AbortSignal | undefined,
    work: (copy: OpenCopy) => Promise<T>,
  ): Promise<T> {
    const run = async (): Promise<T> => {
      const copy = new OpenCopy(folder, readState(folder), signal);
      await copy.finishWrites();
      // A command that failed before it saved its state has left its staged files, which may be what fills the disk.
      copy.removeStagedFiles();
      const result = await work(copy);
      copy.removeStagedFiles();
      // Only what is on disk counts. The work may have replaced the state, or have packages that it did not save.
      if (copy.state.writtenBytes > COLLECT_AFTER_BYTES) {
        await new OpenCopy(folder, readState(folder), signal).removeUnusedBlobs();
      }
      return result;
    };
    try {
      return await withFolderLock(join(folder, STATE_FOLDER, "lock"), run, signal);
    } catch (error) {
      return rethrowExplained(error);
    }
  }

  get state(): WorkState {
    return this.current;
  }

  get base(): Tree {
    return this.trees.load(this.state.base);
  }

  get known(): Tree {
    return this.trees.load(this.state.known);
  }

  /** The open conflicts. If several merges met the same one, the newest describes it. */
  get conflicts(): FileConflict[] {
    const all = this.state.merges.flatMap(({ open }) => open);
    return [...new Map(all.map((conflict) => [keyOf(conflict), conflict])).values()];
  }

  fetchOptions(session: Session): FetchOptions {
    return { session, scope: this.scope, metamodel: this.trees.metamodel, signal: this.signal };
  }

  /** Saves the state with these changes, and then makes its pending writes. */
  async update(changes: Partial<WorkState>): Promise<void> {
    const { blobs, steps } = this.trees;
    const writtenBytes = this.state.writtenBytes + blobs.writtenBytes;
    const state = { ...this.state, metamodel: steps, writtenBytes, ...changes };
    if (blobs.writtenBytes > 0) await flushFolder(blobs.folder);
    if (state.pendingWrites.some(({ staged }) => staged !== null)) await flushFolder(stagingFolderOf(this.folder));
    await writeWholeFile(stateFileOf(this.folder), JSON.stringify(state));
    await flushFolder(join(this.folder, STATE_FOLDER));
    blobs.writtenBytes = 0;
    const earlier = new Map(this.current.digests);
    this.current = state;
    await this.finishWrites();
    if (changes.digests) await this.updateOutlines(earlier);
  }

  private async updateOutlines(earlier: ReadonlyMap<string, string>): Promise<void> {
    const digests = new Map(this.state.digests);
    const isModel = (path: string): boolean =>
      this.known.paths.get(this.scope.absolute(path))?.class === RESOURCE_CLASS;
    const paths = [...digests.keys()].filter((path) => digests.get(path) !== earlier.get(path) && isModel(path));
    // Outlines only save time, so a full disk or a file that is being saved need not stop a command here.
    await updateOutlines(this.folder, digests, paths).catch(() => undefined);
  }

  private async finishWrites(): Promise<void> {
    const { pendingWrites, digests, rewrites } = this.state;
    if (pendingWrites.length === 0) return;
    const missed = await finishWrites(this.folder, pendingWrites, new Map(digests));
    const newest = new Map(missed.map((path) => [path, rewrites.findLast(({ paths }) => paths.includes(path))]));
    const noted = rewrites.map((rewrite) => ({
      ...rewrite,
      missed: [...rewrite.missed, ...missed.filter((path) => newest.get(path) === rewrite)],
    }));
    await this.update({ pendingWrites: [], rewrites: noted });
  }

  private removeStagedFiles(): void {
    rmSync(stagingFolderOf(this.folder), { recursive: true, force: true });
  }

  private async removeUnusedBlobs(): Promise<void> {
    const { base, known, merges, rewrites, pendingCommit, lost, metamodel } = this.state;
    const trees = new Set([
      base,
      known,
      ...merges.flatMap((merge) => [merge.base, merge.mine, merge.theirs]),
      ...rewrites.flatMap(({ before, after }) => [before, after]),
      ...(lost ? [lost] : []),
      ...(pendingCommit ? [pendingCommit.tree] : []),
    ]);
    const kept = new Set([...metamodel.map(({ packages }) => packages), pendingCommit?.request ?? ""]);
    for (const tree of trees) for (const blob of this.trees.blobsOf(tree)) kept.add(blob);
    await this.trees.blobs.removeAllBut(kept);
    await this.update({ writtenBytes: 0 });
  }
}

/** Turns a failure of the disk into an error that says what to do. */
export function rethrowExplained(thrown: unknown): never {
  const { syscall, code, message } = thrown as NodeJS.ErrnoException;
  if (syscall === undefined) throw OrreryError.from(thrown);
  const cure = code === "ENOSPC" || code === "EDQUOT" ? "The disk is full. Free some space" : "Correct that";
  const text = `The working copy cannot be updated (${message}). ${cure}, and run the command again. No edit is lost.`;
  throw new OrreryError("FAILED_PRECONDITION", text, { cause: thrown });
}
