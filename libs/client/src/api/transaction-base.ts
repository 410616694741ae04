import {
  BINARY_FILE_CLASS,
  FOLDER_CLASS,
  RESOURCE_CLASS,
  splitPath,
  TEXT_FILE_CLASS,
  wholeDeltas,
  type Class,
} from "@orrery/model";
import { Committer, type CommitHandler, type CommitOptions } from "../edits/commit/committer.js";
import { commitWithRetry, type RetryOptions } from "../edits/commit/retrying.js";
import { rollBack, setSavepoint, type Savepoint } from "../edits/commit/savepoints.js";
import { takeBack } from "../edits/commit/take-back.js";
import {
  conflictsOf,
  resolve,
  resolveAll,
  type Conflict,
  type Resolution,
  type Resolver,
} from "../edits/settlement/conflicts.js";
import { deleteWithReferences } from "../edits/settlement/references.js";
import type { ChangeSet } from "../events/change-set.js";
import type { CommitResult } from "../events/repository-events.js";
import type { MergeOptions, ResolveOptions } from "../features/history/merge-request.js";
import { merge, replayCommit, revert, type MergeResult } from "../features/history/merge.js";
import { replaceEdits } from "../features/saving/replacing.js";
import type { Restoration } from "../features/saving/restoring.js";
import { save } from "../features/saving/saving.js";
import type { Violation } from "../features/validation/violation.js";
import type { ClassName, Creatable, InitialValues, Instance } from "../objects/class-names.js";
import type { Handle } from "../objects/handle.js";
import { createObject, instanceOf } from "../objects/instance.js";
import type { ModelObject } from "../objects/model-object.js";
import { newHandle } from "../objects/new-handle.js";
import type { BinaryFile, Folder, Resource, TextFile } from "../objects/nodes.js";
import { featureChanges } from "../objects/notifications.js";
import type { FeatureChange } from "../objects/object-events.js";
import type { PointLike } from "../session/points.js";
import { getNode, placeNode } from "../sync/paths.js";
import type { TransactionEvents } from "../sync/view-events.js";
import type { CallOptions } from "../transport/call-options.js";
import { ViewBase } from "./view-base.js";
import { ViewCore } from "./view-core.js";
import type { OwnerTypes } from "./view-owners.js";

/** The implementation of `Transaction`. */
export class TransactionBase<Types extends OwnerTypes> extends ViewBase<TransactionEvents, Types> {
  private readonly committer = new Committer(this.core);

  /** The comment for the next commit. A successful commit clears it. */
  get comment(): string {
    return this.committer.comment;
  }

  /** Sets the comment for the next commit. */
  set comment(comment: string) {
    this.committer.comment = comment;
  }

  /** The attached objects and nodes that the next commit will create. */
  get newObjects(): ModelObject[] {
    return this.touchedWhere((handle) => !handle.base && handle.deletedAt === 0);
  }

  /** The stored objects and nodes that have uncommitted changes, without those that have been removed. */
  get changedObjects(): ModelObject[] {
    return this.touchedWhere(({ base, draft, removed }) => base !== undefined && !removed && draft?.changed === true);
  }

  /**
   * The stored objects and nodes that the transaction has removed. Their contents that are not loaded are not listed.
   */
  get deletedObjects(): ModelObject[] {
    return this.touchedWhere((handle) => handle.removed);
  }

  /** The objects and nodes that have an unresolved conflict. */
  get conflictingObjects(): ModelObject[] {
    return this.touchedWhere((handle) => handle.conflicts !== undefined);
  }

  /**
   * The unresolved conflicts between local edits and remote commits. The transaction cannot commit while there are any.
   */
  get conflicts(): Conflict[] {
    return conflictsOf(this.core);
  }

  /**
   * Returns the steps that lead from an object's committed values to its current ones. For a new object, they lead from
   * its defaults. A step of `$container` or `$resource` means that the object has moved.
   */
  changesOf(object: ModelObject): FeatureChange[] {
    const handle = this.core.own(object);
    const { base, draft } = handle;
    if (!draft) return [];
    return (base ? draft.deltas() : wholeDeltas(draft, "create")).flatMap((delta) => featureChanges(delta, handle));
  }

  /**
   * Finds the violations that committing the changes would add. It checks the same rules as `session.validation`, on
   * the objects that the user may read, and leaves out the violations that the committed objects already have.
   *
   * @example
   * ```ts
   * for (const { message } of await tx.validate()) console.log(message);
   * ```
   */
  async validate(options: CallOptions = {}): Promise<Violation[]> {
    // Programs that never validate do not load CEL's libraries.
    const { addedViolations } = await import("../features/validation/added-violations.js");
    return addedViolations(this.core, options.signal);
  }

  /**
   * Creates a `TRANSIENT` object. Adding it to a resource or to an attached container attaches it.
   *
   * @param className - The class, as `Name`, `prefix:Name` or `NS_URI#Name`.
   * @param values - The initial values, by feature name.
   * @throws `INVALID_ARGUMENT` if the class is abstract, or if a value does not fit its feature.
   * @example
   * ```ts
   * library.books.push(tx.create("Book", { title: "Solaris", pages: 204 }));
   * ```
   */
  create<Name extends ClassName>(className: Creatable<Name>, values?: InitialValues<Name>): Instance<Name>;
  create(className: string, values: Readonly<Record<string, unknown>> = {}): unknown {
    this.core.requireOpen();
    return createObject(this.core.metamodel.requireClass(className), values);
  }

  /**
   * Creates an empty resource, and any missing parent folders.
   *
   * @throws `ALREADY_EXISTS` if the path is taken.
   * @throws `INVALID_ARGUMENT` if a parent in the path is not a folder.
   */
  createResource(path: string, options: CallOptions = {}): Promise<Resource> {
    return this.createNode(RESOURCE_CLASS, path, options);
  }

  /**
   * Creates a folder, and any missing parent folders.
   *
   * @throws `ALREADY_EXISTS` if the path is taken.
   * @throws `INVALID_ARGUMENT` if a parent in the path is not a folder.
   */
  createFolder(path: string, options: CallOptions = {}): Promise<Folder> {
    return this.createNode(FOLDER_CLASS, path, options);
  }

  /**
   * Creates a text file, and any missing parent folders.
   *
   * @throws `ALREADY_EXISTS` if the path is taken.
   * @throws `INVALID_ARGUMENT` if a parent in the path is not a folder.
   */
  createTextFile(path: string, options: CallOptions = {}): Promise<TextFile> {
    return this.createNode(TEXT_FILE_CLASS, path, options);
  }

  /**
   * Creates a binary file, and any missing parent folders.
   *
   * @throws `ALREADY_EXISTS` if the path is taken.
   * @throws `INVALID_ARGUMENT` if a parent in the path is not a folder.
   */
  createBinaryFile(path: string, options: CallOptions = {}): Promise<BinaryFile> {
    return this.createNode(BINARY_FILE_CLASS, path, options);
  }

  /**
   * Loads the resource at a path completely, or creates it if the path is free.
   *
   * @throws `INVALID_ARGUMENT` if the node at the path is of another kind.
   */
  getOrCreateResource(path: string, options: CallOptions = {}): Promise<Resource> {
    return this.getOrCreateNode(RESOURCE_CLASS, path, options);
  }

  /**
   * Returns the folder at a path, or creates it if the path is free.
   *
   * @throws `INVALID_ARGUMENT` if the node at the path is of another kind.
   */
  getOrCreateFolder(path: string, options: CallOptions = {}): Promise<Folder> {
    return this.getOrCreateNode(FOLDER_CLASS, path, options);
  }

  /**
   * Returns the text file at a path, or creates it if the path is free.
   *
   * @throws `INVALID_ARGUMENT` if the node at the path is of another kind.
   */
  getOrCreateTextFile(path: string, options: CallOptions = {}): Promise<TextFile> {
    return this.getOrCreateNode(TEXT_FILE_CLASS, path, options);
  }

  /**
   * Returns the binary file at a path, or creates it if the path is free.
   *
   * @throws `INVALID_ARGUMENT` if the node at the path is of another kind.
   */
  getOrCreateBinaryFile(path: string, options: CallOptions = {}): Promise<BinaryFile> {
    return this.getOrCreateNode(BINARY_FILE_CLASS, path, options);
  }

  /** Removes an object with its contents, and every reference to them from the rest of the repository. */
  async deleteWithReferences(object: ModelObject, options: CallOptions = {}): Promise<void> {
    await deleteWithReferences(this.core, this.core.own(object), options.signal);
  }

  /**
   * Stores all of the changes or none. If the commit is rejected, the changes remain in the transaction. The
   * transaction accepts no edits while the commit is in progress.
   *
   * @throws `CONFLICT` if the transaction has unresolved conflicts, or if someone else committed a conflicting change
   * first.
   * @throws `INTEGRITY` if the commit would leave a dangling reference, or a reference to an object that is in no
   * resource.
   * @throws `LOCKED` if another view has locked an object that the commit changes or deletes.
   * @throws `LOCK_LOST` if one of the transaction's own locks has expired or been broken.
   * @throws `PERMISSION_DENIED` if the user may not write an object that the commit touches.
   * @throws `INVALID_MODEL` if the branch enforces validation, and an object that the commit touches is invalid.
   * @throws `OUTCOME_UNKNOWN` if no response arrived. Call `commit` again: it sends the same request, which is stored
   * once.
   * @example
   * ```ts
   * book.pages = 300;
   * const { position } = await tx.commit({ comment: "Correct the page count" });
   * ```
   */
  commit(options: CommitOptions = {}): Promise<CommitResult> {
    return this.committer.commit(options);
  }

  /**
   * Runs a block and commits its edits. If the block or the commit fails, the transaction is rolled back, except after
   * `OUTCOME_UNKNOWN`. If the cause was another view's commit or lock, the block runs again on the head.
   *
   * @param block - Makes the edits. It is given the number of the attempt, starting at 1.
   * @throws `FAILED_PRECONDITION` if the transaction has uncommitted changes.
   * @example
   * ```ts
   * await tx.commitWithRetry(() => {
   *   book.pages++;
   * });
   * ```
   */
  commitWithRetry<T>(
    block: (attempt: number) => T | Promise<T>,
    options: RetryOptions = {},
  ): Promise<
    CommitResult & {
      /** The value that the block returned in the successful attempt. */
      readonly value: T;
    }
  > {
    return commitWithRetry(this.core, this.committer, block, options);
  }

  /**
   * Adds a handler that runs before each commit. The handler can make edits, or cancel the commit by throwing.
   *
   * @returns A function that removes the handler.
   */
  beforeCommit(handler: CommitHandler): () => void {
    this.committer.handlers.add(handler);
    return () => void this.committer.handlers.delete(handler);
  }

  /** Discards all uncommitted changes and savepoints. With `locks.autoRelease`, it also releases the locks. */
  rollback(): void {
    rollBack(this.core);
  }

  /**
   * Takes back the uncommitted changes of one object, or of one of its features, and keeps the others. Changes that
   * cannot stand without them are taken back too, such as the opposite end of a reference. A new object is removed, with
   * the references to it. A removed object returns, with the subtree that it was removed in and the references to that.
   *
   * @throws `CONFLICT` if the transaction has unresolved conflicts.
   * @throws `FAILED_PRECONDITION` if a feature of a new object is given.
   * @throws `INVALID_ARGUMENT` if the object has no such feature.
   */
  takeBack(object: ModelObject, feature?: string): void {
    takeBack(this.core, this.core.own(object), feature);
  }

  /**
   * Sets a savepoint, whose `rollback` undoes the local edits made after this call. Setting it copies the state of
   * every edited object. A commit or a full rollback discards all savepoints.
   */
  savepoint(): Savepoint {
    return setSavepoint(this.core);
  }

  /**
   * Resolves one conflict with the local value (`"mine"`), the remote value (`"theirs"`) or a given value.
   *
   * @throws `INVALID_ARGUMENT` if the conflict was not taken from `conflicts`, or if the resolution does not fit it.
   */
  resolve(conflict: Conflict, resolution: Resolution, options: CallOptions = {}): Promise<void> {
    return resolve(this.core, conflict, resolution, options.signal);
  }

  /**
   * Resolves every conflict, either in favour of one side or as a function decides for each.
   *
   * @example
   * ```ts
   * await tx.resolveAll(({ feature }) => (feature === "title" ? "mine" : "theirs"));
   * ```
   */
  resolveAll(resolver: "mine" | "theirs" | Resolver, options: CallOptions = {}): Promise<void> {
    return resolveAll(this.core, typeof resolver === "function" ? resolver : () => resolver, options.signal);
  }

  /**
   * Applies the changes of another branch to this transaction, as uncommitted changes. The next commit records the
   * merge.
   *
   * @throws `CONFLICT` as a {@link MergeConflictError}, if conflicts remain unresolved. Nothing is changed in that
   * case.
   * @throws `FAILED_PRECONDITION` if the transaction has uncommitted changes.
   * @example
   * ```ts
   * await tx.merge({ branch: "review" }, { prefer: "source" });
   * await tx.commit({ comment: "Merge the review" });
   * ```
   */
  merge(source: PointLike, options: MergeOptions = {}): Promise<MergeResult> {
    return merge(this.core, source, options);
  }

  /**
   * Applies the changes that restore an earlier point, as uncommitted changes, and returns them. Deleted objects are
   * restored with their original ids.
   *
   * @throws `INVALID_ARGUMENT` if the point is not in the history of the transaction's branch.
   * @throws `FAILED_PRECONDITION` if the transaction has uncommitted changes.
   */
  revert(point: PointLike, options: CallOptions = {}): Promise<ChangeSet> {
    return revert(this.core, point, options.signal);
  }

  /**
   * Applies the inverse of one commit as uncommitted changes, and keeps what was committed after it. This is a merge
   * whose source is the state before that commit. If the commit has already been undone, nothing changes.
   *
   * @throws `CONFLICT` as a {@link MergeConflictError}, if conflicts with later commits remain unresolved.
   * @throws `NOT_FOUND` if there is no commit at the position.
   * @throws `INVALID_ARGUMENT` if the commit is not in the history of the transaction's branch.
   * @throws `FAILED_PRECONDITION` if the transaction has uncommitted changes, or the commit evolved a package.
   */
  undo(position: number, options: ResolveOptions = {}): Promise<ChangeSet> {
    return replayCommit(this.core, "undo", position, options);
  }

  /**
   * Applies the changes of one commit from any branch as uncommitted changes. This is a merge whose source is that
   * commit. If the transaction's branch already has the commit, nothing changes.
   *
   * @throws `CONFLICT` as a {@link MergeConflictError}, if conflicts remain unresolved.
   * @throws `NOT_FOUND` if there is no commit at the position.
   * @throws `FAILED_PRECONDITION` if the transaction has uncommitted changes, or the commit evolved a package.
   */
  pick(position: number, options: ResolveOptions = {}): Promise<ChangeSet> {
    return replayCommit(this.core, "pick", position, options);
  }

  /**
   * Writes the uncommitted changes and unresolved conflicts to a file, for {@link Session.restoreTransaction}. This
   * also works on a transaction that was closed because its branch was deleted.
   *
   * @throws `INVALID_ARGUMENT` if the file cannot be written.
   */
  save(file: string, options: CallOptions = {}): Promise<void> {
    return save(this.core, this.committer, file, options.signal);
  }

  /**
   * Replaces the uncommitted changes with those in a file that `save` wrote. As in {@link Session.restoreTransaction},
   * they are combined with the commits made since, so check `conflicts` afterwards. The transaction keeps its locks and
   * its comment. Its savepoints end, and its new objects become `TRANSIENT`: get the restored ones by their ids. If the
   * call fails, the changes stay as they were.
   *
   * @throws `INVALID_FILE` if the file is not a saved transaction.
   * @throws `FAILED_PRECONDITION` if the file was saved during a commit whose outcome is not known.
   */
  restore(file: string, options: CallOptions = {}): Promise<void> {
    const { session, edits } = this.core;
    const openScratch = ({ base }: Restoration): ViewCore =>
      ViewCore.openBehind(session, base, edits.mode, { passiveUpdates: false });
    return replaceEdits(this.core, file, openScratch, options.signal);
  }

  private async createNode<T>(type: Class, path: string, options: CallOptions): Promise<T> {
    const node = newHandle(type);
    await placeNode(this.core, node, splitPath(path), options.signal);
    return instanceOf(node) as T;
  }

  private async getOrCreateNode<T>(type: Class, path: string, options: CallOptions): Promise<T> {
    if (!(await this.hasResource(path, options))) return this.createNode(type, path, options);
    return (await getNode(this.core, path, type, type === RESOURCE_CLASS ? Infinity : 0, options)) as T;
  }

  private touchedWhere(test: (handle: Handle) => boolean): ModelObject[] {
    this.core.requireOpen();
    return [...this.core.objects.touched].filter(test).map(instanceOf);
  }
}
