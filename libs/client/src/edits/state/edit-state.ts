import type { Metamodel } from "@orrery/model";
import { OrreryError, type pb } from "@orrery/protocol";
import { isChanged, type Handle } from "../../objects/handle.js";
import type { ConnectedView } from "../../sync/connected-view.js";
import type { LocalState } from "./local-state.js";
import type { SentCreations } from "./sent-creations.js";

/**
 * `read` marks a read-only view. The other two say whether a transaction's changes conflict by feature or by object.
 */
export type Mode = "read" | "feature" | "object";

/** A commit that has been sent, and whose outcome the transaction has not processed yet. */
export interface PendingCommit {
  readonly request: pb.CommitRequest;
  /** The objects that the commit stores, if it is a partial commit. */
  readonly only?: ReadonlySet<Handle> | undefined;
  readonly sent?: SentCreations;
  /** The commit's own event, once the view has applied it. */
  event?: pb.Event;
}

/** A merge or a revert among the local edits. */
export interface PendingMerge {
  /** The point that the commit records as the source of the merge. */
  readonly source: pb.Point | undefined;
  /** The commits that the merge or revert applies or undoes. */
  readonly replay: pb.Replay | undefined;
  /** The metamodel of the result, if it has new versions of packages. */
  readonly metamodel: Metamodel | undefined;
}

/** A copy of a transaction's edits, to which it can roll back. */
export interface SavepointState {
  /**
   * The local state of each edited object. Objects are added later if a remote commit shows that the edits affect them.
   */
  readonly states: Map<Handle, LocalState>;
  /** The objects in `states` that were in no view, and were only referenced by the others. */
  readonly transient: ReadonlySet<Handle>;
  readonly merge: PendingMerge | undefined;
}

/** A deleted object as it was before the transaction brought it back. */
type Deleted = Pick<Handle, "base" | "deletedAt">;

/** What a transaction keeps besides its objects' drafts: savepoints, an uncommitted merge and the commit under way. */
export class EditState {
  private readonly revivedObjects = new Map<Handle, Deleted>();
  private readonly savepointStack: SavepointState[] = [];
  private pendingMerge: PendingMerge | undefined;
  private pendingCommit: PendingCommit | undefined;
  private savedWorkId: string | undefined;
  private isSending = false;
  private isOrphaned = false;
  private announcedDirty = false;

  constructor(
    private readonly view: ConnectedView,
    readonly mode: Mode,
  ) {}

  /** The deleted objects that uncommitted edits have brought back. */
  get revived(): ReadonlyMap<Handle, Deleted> {
    return this.revivedObjects;
  }

  /** The valid savepoints, oldest first. */
  get savepoints(): readonly SavepointState[] {
    return this.savepointStack;
  }

  get merge(): PendingMerge | undefined {
    return this.pendingMerge;
  }

  get pending(): PendingCommit | undefined {
    return this.pendingCommit;
  }

  /**
   * Names the edits once they have been saved or restored. It starts the request id of each commit that stores them, so
   * that another copy of the edits can recognise that commit.
   */
  get workId(): string | undefined {
    return this.savedWorkId;
  }

  /** Whether a caller is waiting for the pending commit. */
  get sending(): boolean {
    return this.isSending;
  }

  /** Whether the deletion of its branch has closed the transaction. Its edits then stay, so that they can be saved. */
  get orphaned(): boolean {
    return this.isOrphaned;
  }

  get dirty(): boolean {
    for (const handle of this.view.objects.touched) if (isChanged(handle)) return true;
    return this.merge?.source !== undefined;
  }

  /** Whether there is nothing to rebase on a remote commit, because the view has no edits and no savepoints. */
  get empty(): boolean {
    return this.view.objects.touched.size + this.savepointStack.length === 0;
  }

  /** Whether an event is that of the pending commit. */
  isOwn({ requestId }: pb.Event): boolean {
    return requestId === this.pendingCommit?.request.requestId;
  }

  requireWritable(): void {
    this.view.requireOpen();
    if (this.mode === "read") throw new OrreryError("READ_ONLY", "This view is read-only. Use openTransaction().");
    if (this.pending && !this.pending.event) {
      throw new OrreryError(
        "FAILED_PRECONDITION",
        "The outcome of the last commit is not known yet. Await it, or call commit() again to find it out.",
      );
    }
  }

  /** Throws if there are uncommitted edits. `action` completes the sentence "A transaction cannot ...". */
  requireClean(action: string): void {
    this.requireWritable();
    if (!this.dirty) return;
    const message = `A transaction with uncommitted changes cannot ${action}. Commit or roll back first.`;
    throw new OrreryError("FAILED_PRECONDITION", message);
  }

  /** Call this just before an edit restores a deleted object, so that a rollback can delete it again. */
  noteRevival(handle: Handle): void {
    this.revivedObjects.set(handle, { base: handle.base, deletedAt: handle.deletedAt });
  }

  forgetRevival(handle: Handle): void {
    this.revivedObjects.delete(handle);
  }

  addSavepoint(savepoint: SavepointState): void {
    this.savepointStack.push(savepoint);
  }

  /** Ends all savepoints but the oldest `count`. */
  keepSavepoints(count: number): void {
    this.savepointStack.length = count;
  }

  /**
   * Sets or clears the uncommitted merge. The caller must then convert the objects to its metamodel with `reshapeView`.
   */
  setMerge(merge: PendingMerge | undefined): void {
    this.pendingMerge = merge;
  }

  /** From now on the transaction takes no edit until the commit's event has arrived, or `endCommit` is called. */
  beginCommit(pending: PendingCommit): void {
    this.pendingCommit = pending;
  }

  endCommit(): void {
    this.pendingCommit = undefined;
  }

  /** Gives the edits a `workId` unless they have one, and returns it. */
  nameWork(id: string): string {
    this.savedWorkId ??= id;
    return this.savedWorkId;
  }

  /** Call this when the edits are replaced with saved ones, which have their own `workId`. */
  renameWork(id: string | undefined): void {
    this.savedWorkId = id;
  }

  setSending(sending: boolean): void {
    this.isSending = sending;
  }

  /** Drops the edits of these objects, which the store has taken, and with them the savepoints and the merge. */
  accept(handles: ReadonlySet<Handle>): void {
    const stored = [...this.revivedObjects.keys()].filter((handle) => handles.has(handle) || !handle.view);
    this.view.objects.acceptEdits(handles);
    for (const handle of stored) this.forgetRevival(handle);
    this.keepSavepoints(0);
    this.pendingMerge = undefined;
  }

  /** Raises `dirty` if the transaction was clean when this was last called, and no longer is. */
  announceDirty(): void {
    if (!this.view.listeners.has("dirty")) return;
    const wasDirty = this.announcedDirty;
    this.announcedDirty = this.dirty;
    if (this.announcedDirty && !wasDirty) this.view.listeners.emit("dirty", undefined);
  }

  announceFinish(outcome: "commit" | "rollback"): void {
    this.announcedDirty = this.dirty;
    if (!this.announcedDirty) this.savedWorkId = undefined;
    this.view.listeners.emit("finish", { outcome });
  }

  /** Drops the edits of a view that is closing, unless it closes because its branch was deleted. */
  close(branchIsDeleted: boolean): void {
    this.isOrphaned = this.mode !== "read" && branchIsDeleted;
    this.keepSavepoints(0);
    if (this.isOrphaned) return;
    this.view.objects.untouchAll();
    this.revivedObjects.clear();
    this.pendingMerge = undefined;
  }
}
