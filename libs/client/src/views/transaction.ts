import {
  changedLinks,
  CONTAINER,
  encodeChange,
  FOLDER_CLASS,
  indexOfValue,
  isOneWay,
  linksOf,
  listOf,
  otherEnd,
  RESOURCE,
  RESOURCE_CLASS,
  splitPath,
  wholeDeltas,
  type Change,
  type Class,
  type Delta,
  type Link,
  type State,
} from "@orrery/model";
import { hasCode, OrreryError, pb, type Problem } from "@orrery/protocol";
import { uploadContent } from "../content/upload.js";
import { commitEvent, type CommitEvent } from "../events.js";
import { newId } from "../ids.js";
import type { CommitLockOptions } from "../locks/holder.js";
import { Edit } from "../objects/edit.js";
import type { Handle } from "../objects/handle.js";
import { createObject, instanceOf, newHandle, type ModelObject } from "../objects/instance.js";
import type { TransactionEvents } from "./contents.js";
import { acceptEdits } from "./invalidation.js";
import type { CallOptions, Folder, Resource } from "./nodes.js";
import { differences } from "./notifications.js";
import { placeNode } from "./paths.js";
import { subtreeOf, View } from "./view.js";

export interface CommitResult extends CommitEvent {
  /** False: there was nothing to store, and `position` is the one that the transaction shows. */
  readonly stored: boolean;
}

/** A view that can be edited. Its changes stay private until `commit`. */
export class Transaction extends View<TransactionEvents> {
  /** The next commit's comment. A successful commit clears it. */
  comment = "";
  private committing = false;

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
    return this.touchedWhere((handle) => handle.conflict !== undefined);
  }

  /** A TRANSIENT object of the class `Name`, `prefix:Name` or `NS_URI#Name`. */
  create(className: string, values: Readonly<Record<string, unknown>> = {}): ModelObject {
    this.contents.requireOpen();
    return createObject(this.contents.source.metamodel.requireClass(className), values);
  }

  async createResource(path: string, options: CallOptions = {}): Promise<Resource> {
    return (await this.createNode(RESOURCE_CLASS, path, options)) as Resource;
  }

  async createFolder(path: string, options: CallOptions = {}): Promise<Folder> {
    return (await this.createNode(FOLDER_CLASS, path, options)) as Folder;
  }

  async getOrCreateResource(path: string, options: CallOptions = {}): Promise<Resource> {
    return (await this.hasResource(path, options))
      ? this.getResource(path, options)
      : this.createResource(path, options);
  }

  async getOrCreateFolder(path: string, options: CallOptions = {}): Promise<Folder> {
    return (await this.hasResource(path, options)) ? this.getFolder(path, options) : this.createFolder(path, options);
  }

  /** Removes an object with its contents, and every reference to them from the rest of the repository. */
  async deleteWithReferences(object: ModelObject, options: CallOptions = {}): Promise<void> {
    const { contents } = this;
    contents.requireWritable();
    const root = this.own(await this.load(object, options));
    const doomed = new Set([...subtreeOf(root)].filter((handle) => handle.lineage().has(root)));
    const partners = [...doomed].flatMap((handle) =>
      linksOf<Handle>(handle.read()).flatMap((link) =>
        isOneWay(link) || doomed.has(link.target) ? [] : [link.target],
      ),
    );
    const request = { ids: partners.map(({ id }) => id), referrersOf: [...doomed].map(({ id }) => id) };
    const loaded = await contents.timeline.load(() => request, options.signal);
    for (const source of new Set([...loaded, ...partners, ...contents.touched])) {
      if (doomed.has(source) || source.deletedAt > 0) continue;
      for (const link of linksOf<Handle>(source.read())) if (doomed.has(link.target)) unlink(source, link);
    }
    for (const place of [CONTAINER, RESOURCE]) new Edit().set(root, place, undefined);
  }

  /**
   * Stores all changes or none. After a rejection they remain. After OUTCOME_UNKNOWN, call it again: the same request
   * is sent, and is stored once.
   */
  async commit(options: CallOptions & CommitLockOptions & { readonly comment?: string } = {}): Promise<CommitResult> {
    const { contents } = this;
    contents.requireOpen();
    if (this.committing) throw new OrreryError("FAILED_PRECONDITION", "A commit is under way. Await it first.");
    // The last commit's event came after its caller had given up, and there are new edits since.
    if (contents.pending?.event && contents.touched.size > 0) contents.pending = undefined;
    const pending = (contents.pending ??= { request: this.request(options.comment ?? this.comment, options) });
    this.committing = true;
    try {
      if (!pending.event && (pending.request.changes.length > 0 || pending.request.locks)) {
        await uploadContent(contents, options.signal);
        const { position } = await contents.source.link.commit(pending.request, options.signal);
        await contents.timeline.until(() => this.position >= position);
      }
    } catch (error) {
      if (!hasCode(error, "OUTCOME_UNKNOWN")) contents.pending = undefined;
      if (!pending.event) throw error;
    } finally {
      this.committing = false;
    }
    contents.pending = undefined;
    if (!pending.event) acceptEdits(contents);
    this.comment = "";
    contents.finish("commit");
    const { link, metamodel } = contents.source;
    const event = pending.event ?? pb.Event.fromPartial({ position: this.position, time: Date.now(), user: link.user });
    const commit = event.body?.$case === "commit" ? event.body.value : pb.Commit.fromPartial({});
    return Object.assign(commitEvent(event, commit, metamodel), { stored: pending.event !== undefined });
  }

  /** Drops all local changes. */
  rollback(): void {
    const { contents } = this;
    contents.requireWritable();
    if (!this.committing) contents.pending = undefined;
    const undone: [Handle, Delta][] = [];
    for (const handle of [...contents.touched]) {
      const { base, draft } = handle;
      // An object that was never stored keeps its values, but not its half of a link to one that is reverted.
      for (const link of base && draft ? changedLinks<Handle>(draft.deltas(), "insert") : []) {
        if (!link.target.base) dropOtherEnd(handle, link);
      }
      if (base && draft) for (const delta of differences(draft, base)) undone.push([handle, delta]);
      handle.conflict = undefined;
      handle.removed = false;
      if (base) handle.draft = undefined;
      else if (handle.deletedAt === 0) contents.release(handle);
    }
    contents.touched.clear();
    contents.notify(undone, false);
    contents.finish("rollback");
  }

  private async createNode(type: Class, path: string, options: CallOptions): Promise<ModelObject> {
    const node = newHandle(type);
    await placeNode(this.contents, node, splitPath(path), options.signal);
    return instanceOf(node);
  }

  private touchedWhere(test: (handle: Handle) => boolean): ModelObject[] {
    this.contents.requireOpen();
    return [...this.contents.touched].filter(test).map(instanceOf);
  }

  private request(comment: string, options: CommitLockOptions): pb.CommitRequest {
    const { touched } = this.contents;
    const conflicts = [...touched].flatMap(({ conflict }) => conflict ?? []);
    if (conflicts.length > 0) {
      throw OrreryError.listing(
        "CONFLICT",
        "The transaction is in conflict. Roll back, and make the changes again:",
        conflicts,
      );
    }
    const changes: Uint8Array[] = [];
    const strays: Problem[] = [];
    for (const handle of touched) {
      const change = changeOf(handle);
      if (!change) continue;
      for (const { reference, target } of changedLinks<Handle>(change.deltas, "insert")) {
        if (target.view === this.contents) continue;
        const message = `${handle.toString()}, ${reference.name}: it refers to a ${target.class?.name} in no resource`;
        strays.push({ message, object: handle.id, feature: reference.name });
      }
      changes.push(encodeChange(change));
    }
    if (strays.length > 0) {
      throw OrreryError.listing("INTEGRITY", "Attach these objects, or drop the references to them:", strays);
    }
    const perObjectConflicts = this.contents.mode === "object";
    const base = { branch: 0, position: this.position };
    const locks = this.contents.locks.commitTerms(options);
    return {
      ...pb.CommitRequest.fromPartial({ requestId: newId(), base, comment, perObjectConflicts }),
      changes,
      locks,
    };
  }
}

function changeOf({ id, base, draft, removed }: Handle): Change | undefined {
  if (removed) return { id, kind: "delete", class: undefined, version: 0, deltas: [] };
  if (!draft) return undefined;
  if (!base) return { id, kind: "create", class: draft.class, version: 0, deltas: wholeDeltas(draft, "create") };
  const deltas = draft.deltas();
  return deltas.length > 0 ? { id, kind: "update", class: undefined, version: 0, deltas } : undefined;
}

function unlink(source: Handle, { feature, value }: Link<Handle>): void {
  if (!feature.many) return new Edit().set(source, feature, undefined);
  const index = indexOfValue(listOf(source.current as State, feature), value);
  if (index >= 0) new Edit().splice(source, feature, index, 1, []);
}

function dropOtherEnd(source: Handle, link: Link<Handle>): void {
  const end = otherEnd(source, link);
  const { draft } = link.target;
  if (!end || !draft) return;
  if (!end.feature.many) return draft.set(end.feature, undefined);
  const index = indexOfValue(listOf(draft, end.feature), end.value);
  if (index >= 0) draft.edit(end.feature, { kind: "remove", index, values: [end.value], to: 0 });
}
