import { BINARY_FILE_CLASS, FOLDER_CLASS, RESOURCE_CLASS, splitPath, TEXT_FILE_CLASS, type Class } from "@orrery/model";
import { Committer, type CommitHandler, type CommitOptions } from "../edits/commit/committer.js";
import { commitWithRetry, type RetryOptions } from "../edits/commit/retrying.js";
import { rollBack, setSavepoint, type Savepoint } from "../edits/commit/savepoints.js";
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
import { merge, revert, type MergeOptions, type MergeResult } from "../features/history/merge.js";
import { save } from "../features/saving/saving.js";
import type { ClassName, Creatable, InitialValues, Instance } from "../objects/class-names.js";
import type { Handle } from "../objects/handle.js";
import { createObject, instanceOf } from "../objects/instance.js";
import type { ModelObject } from "../objects/model-object.js";
import { newHandle } from "../objects/new-handle.js";
import type { BinaryFile, Folder, Resource, TextFile } from "../objects/nodes.js";
import type { PointLike } from "../session/points.js";
import { getNode, placeNode } from "../sync/paths.js";
import type { TransactionEvents } from "../sync/view-events.js";
import type { CallOptions } from "../transport/call-options.js";
import { ViewBase } from "./view-base.js";
import type { OwnerTypes } from "./view-owners.js";

/** A view that can be edited. Its changes stay private until `commit`. */
export class TransactionBase<Types extends OwnerTypes> extends ViewBase<TransactionEvents, Types> {
  private readonly committer = new Committer(this.core);

  /** The next commit's comment. A successful commit clears it. */
  get comment(): string {
    return this.committer.comment;
  }

  set comment(comment: string) {
    this.committer.comment = comment;
  }

  get newObjects(): ModelObject[] {
    return this.touchedWhere((handle) => !handle.base && handle.deletedAt === 0);
  }

  get changedObjects(): ModelObject[] {
    return this.touchedWhere(({ base, draft, removed }) => base !== undefined && !removed && draft?.changed === true);
  }

  get deletedObjects(): ModelObject[] {
    return this.touchedWhere((handle) => handle.removed);
  }

  get conflictingObjects(): ModelObject[] {
    return this.touchedWhere((handle) => handle.conflicts !== undefined);
  }

  get conflicts(): Conflict[] {
    return conflictsOf(this.core);
  }

  /** A TRANSIENT object of the class `Name`, `prefix:Name` or `NS_URI#Name`. */
  create<Name extends ClassName>(className: Creatable<Name>, values?: InitialValues<Name>): Instance<Name>;
  create(className: string, values: Readonly<Record<string, unknown>> = {}): unknown {
    this.core.requireOpen();
    return createObject(this.core.metamodel.requireClass(className), values);
  }

  createResource(path: string, options: CallOptions = {}): Promise<Resource> {
    return this.createNode(RESOURCE_CLASS, path, options);
  }

  createFolder(path: string, options: CallOptions = {}): Promise<Folder> {
    return this.createNode(FOLDER_CLASS, path, options);
  }

  createTextFile(path: string, options: CallOptions = {}): Promise<TextFile> {
    return this.createNode(TEXT_FILE_CLASS, path, options);
  }

  createBinaryFile(path: string, options: CallOptions = {}): Promise<BinaryFile> {
    return this.createNode(BINARY_FILE_CLASS, path, options);
  }

  getOrCreateResource(path: string, options: CallOptions = {}): Promise<Resource> {
    return this.getOrCreateNode(RESOURCE_CLASS, path, options);
  }

  getOrCreateFolder(path: string, options: CallOptions = {}): Promise<Folder> {
    return this.getOrCreateNode(FOLDER_CLASS, path, options);
  }

  getOrCreateTextFile(path: string, options: CallOptions = {}): Promise<TextFile> {
    return this.getOrCreateNode(TEXT_FILE_CLASS, path, options);
  }

  getOrCreateBinaryFile(path: string, options: CallOptions = {}): Promise<BinaryFile> {
    return this.getOrCreateNode(BINARY_FILE_CLASS, path, options);
  }

  /** Removes an object with its contents, and every reference to them from the rest of the repository. */
  async deleteWithReferences(object: ModelObject, options: CallOptions = {}): Promise<void> {
    await deleteWithReferences(this.core, this.core.own(object), options.signal);
  }

  /**
   * Stores all changes or none. After a rejection they remain. After OUTCOME_UNKNOWN, call it again: the same request
   * is sent, and is stored once.
   */
  commit(options: CommitOptions = {}): Promise<CommitResult> {
    return this.committer.commit(options);
  }

  /**
   * Runs a block in a clean transaction and commits. If either fails it rolls back, and if somebody else was in the
   * way it starts over from the head. The result has the block's `value`.
   */
  commitWithRetry<T>(
    block: (attempt: number) => T | Promise<T>,
    options: RetryOptions = {},
  ): Promise<CommitResult & { readonly value: T }> {
    return commitWithRetry(this.core, this.committer, block, options);
  }

  /** The handler runs before each commit. It may edit, or veto by failing. Returns the function that removes it. */
  beforeCommit(handler: CommitHandler): () => void {
    this.committer.handlers.add(handler);
    return () => void this.committer.handlers.delete(handler);
  }

  /** Drops all local changes. */
  rollback(): void {
    rollBack(this.core);
  }

  savepoint(): Savepoint {
    return setSavepoint(this.core);
  }

  resolve(conflict: Conflict, resolution: Resolution, options: CallOptions = {}): Promise<void> {
    return resolve(this.core, conflict, resolution, options.signal);
  }

  /** Settles every conflict for one side, or as a function says. */
  resolveAll(resolver: "mine" | "theirs" | Resolver, options: CallOptions = {}): Promise<void> {
    return resolveAll(this.core, typeof resolver === "function" ? resolver : () => resolver, options.signal);
  }

  /** Makes what another branch has done the edits of this clean transaction, or fails with a `MergeConflictError`. */
  merge(source: PointLike, options: MergeOptions = {}): Promise<MergeResult> {
    return merge(this.core, source, options);
  }

  /** Makes the way back to an earlier point the edits of this clean transaction. */
  revert(point: PointLike, options: CallOptions = {}): Promise<ChangeSet> {
    return revert(this.core, point, options.signal);
  }

  /**
   * Writes the uncommitted changes and their open conflicts to a file, for `session.restoreTransaction`. It still works
   * after the deletion of its branch has closed the transaction.
   */
  save(file: string, options: CallOptions = {}): Promise<void> {
    return save(this.core, this.committer, file, options.signal);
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
