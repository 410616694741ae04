import { BINARY_FILE_CLASS, FOLDER_CLASS, RESOURCE_CLASS, splitPath, TEXT_FILE_CLASS, type Class } from "@orrery/model";
import type { ChangeSet } from "../events/change-set.js";
import { merge, revert, type MergeOptions, type MergeResult } from "../features/history/merge.js";
import type { PointLike } from "../session/points.js";
import type { Handle } from "../objects/handle.js";
import { createObject, instanceOf, newHandle, type ModelObject } from "../objects/instance.js";
import { Committer, type CommitHandler, type CommitOptions, type CommitResult } from "../edits/commit/committer.js";
import {
  conflictsOf,
  resolve,
  resolveAll,
  type Conflict,
  type Resolution,
  type Resolver,
} from "../edits/settlement/conflicts.js";
import { deleteWithReferences } from "../edits/settlement/references.js";
import { commitWithRetry, type RetryOptions } from "../edits/commit/retrying.js";
import { rollBack, setSavepoint, type Savepoint } from "../edits/commit/savepoints.js";
import { save } from "../features/saving/saving.js";
import type { ClassName, Creatable, InitialValues, Instance } from "../objects/class-names.js";
import type { BinaryFile, CallOptions, Folder, Resource, TextFile } from "../objects/nodes.js";
import { getNode, placeNode } from "../sync/paths.js";
import type { TransactionEvents } from "../sync/view-events.js";
import { View } from "./view-base.js";

/** A view that can be edited. Its changes stay private until `commit`. */
export class Transaction extends View<TransactionEvents> {
  private readonly committer = new Committer(this.contents);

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
    return conflictsOf(this.contents);
  }

  /** A TRANSIENT object of the class `Name`, `prefix:Name` or `NS_URI#Name`. */
  create<Name extends ClassName>(className: Creatable<Name>, values?: InitialValues<Name>): Instance<Name>;
  create(className: string, values: Readonly<Record<string, unknown>> = {}): unknown {
    this.contents.requireOpen();
    return createObject(this.contents.source.metamodel.requireClass(className), values);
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
    await deleteWithReferences(this.contents, this.contents.own(object), options.signal);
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
    return commitWithRetry(this.contents, this.committer, block, options);
  }

  /** The handler runs before each commit. It may edit, or veto by failing. Returns the function that removes it. */
  beforeCommit(handler: CommitHandler): () => void {
    this.committer.handlers.add(handler);
    return () => void this.committer.handlers.delete(handler);
  }

  /** Drops all local changes. */
  rollback(): void {
    rollBack(this.contents);
  }

  savepoint(): Savepoint {
    return setSavepoint(this.contents);
  }

  resolve(conflict: Conflict, resolution: Resolution, options: CallOptions = {}): Promise<void> {
    return resolve(this.contents, conflict, resolution, options.signal);
  }

  /** Settles every conflict for one side, or as a function says. */
  resolveAll(resolver: "mine" | "theirs" | Resolver, options: CallOptions = {}): Promise<void> {
    return resolveAll(this.contents, typeof resolver === "function" ? resolver : () => resolver, options.signal);
  }

  /** Makes what another branch has done the edits of this clean transaction, or fails with a `MergeConflictError`. */
  merge(source: PointLike, options: MergeOptions = {}): Promise<MergeResult> {
    return merge(this.contents, source, options);
  }

  /** Makes the way back to an earlier point the edits of this clean transaction. */
  revert(point: PointLike, options: CallOptions = {}): Promise<ChangeSet> {
    return revert(this.contents, point, options.signal);
  }

  /**
   * Writes the uncommitted changes and their open conflicts to a file, for `session.restoreTransaction`. It still works
   * after the deletion of its branch has closed the transaction.
   */
  save(file: string, options: CallOptions = {}): Promise<void> {
    return save(this.contents, this.committer, file, options.signal);
  }

  private async createNode<T>(type: Class, path: string, options: CallOptions): Promise<T> {
    const node = newHandle(type);
    await placeNode(this.contents, node, splitPath(path), options.signal);
    return instanceOf(node) as T;
  }

  private async getOrCreateNode<T>(type: Class, path: string, options: CallOptions): Promise<T> {
    if (!(await this.hasResource(path, options))) return this.createNode(type, path, options);
    return (await getNode(this.contents, path, type, type === RESOURCE_CLASS ? Infinity : 0, options)) as T;
  }

  private touchedWhere(test: (handle: Handle) => boolean): ModelObject[] {
    this.contents.requireOpen();
    return [...this.contents.touched].filter(test).map(instanceOf);
  }
}
