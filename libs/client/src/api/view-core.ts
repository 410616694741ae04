import {
  CONTAINER,
  listOf,
  NODE_CLASS,
  singleOf,
  type Delta,
  type Entry,
  type Metamodel,
  type Revision,
} from "@orrery/model";
import { OrreryError, type pb } from "@orrery/protocol";
import { newId } from "../support/ids.js";
import { Listeners } from "../support/listeners.js";
import { LockHolder } from "../features/locks/holder.js";
import { settle } from "../objects/subtrees.js";
import { Handle, handleOf } from "../objects/handle.js";
import { instanceOf, reveal } from "../objects/instance.js";
import type { Session } from "./session.js";
import type { SavepointState } from "../edits/commit/savepoints.js";
import type { SentCreations } from "../edits/state/sent-creations.js";
import { notificationsOf } from "../objects/notifications.js";
import { defaultOptions, withOptions, type ViewOptions, type ViewProperties } from "../sync/options.js";
import { Registry } from "../objects/registry.js";
import type { StateWatcher } from "../objects/state-watcher.js";
import { Timeline, type Place } from "../sync/timeline.js";
import type { TransactionEvents } from "../sync/view-events.js";
import type { Source } from "../session/view-metamodel.js";

export type Mode = "read" | "feature" | "object";

/** A commit that has been sent, and whose outcome the transaction has yet to take in. */
export interface PendingCommit {
  readonly request: pb.CommitRequest;
  /** The objects of a partial commit. */
  readonly only?: ReadonlySet<Handle> | undefined;
  readonly sent?: SentCreations;
  event?: pb.Event;
}

/** A merge or a revert among the local edits. */
export interface PendingMerge {
  /** What its commit is to record. */
  readonly source: pb.Point | undefined;
  /** The commits that it brings or takes back. */
  readonly replay: pb.Replay | undefined;
  /** If it brings new versions of packages. */
  readonly metamodel: Metamodel | undefined;
}

/** A part of the SDK, such as the locks, that has a say in what a view does. */
export interface Participant {
  /** Before a commit is sent for the first time. It may add to the request. */
  prepare?(request: pb.CommitRequest, handles: ReadonlySet<Handle>, signal?: AbortSignal): void | Promise<void>;
  /** After every successful commit, an empty one too. */
  committed?(pending: PendingCommit): void | Promise<void>;
  /** After a full rollback. */
  rolledBack?(): void;
  /** Before a switch of branch or time, which it may refuse by throwing. */
  switching?(to: pb.Point): void;
  /** Once a resource has been loaded whole on request. */
  loaded?(resource: Handle, signal?: AbortSignal): Promise<void>;
  /** Before a subtree is unloaded, which it may refuse by throwing. */
  unloading?(root: Handle): void;
}

interface InternalEvents extends TransactionEvents {
  /** Every event of the log, as it arrives. */
  heard: pb.Event;
  /** A commit on the view's branch, once it is applied. */
  invalidation: pb.Event;
}

type Deltas = readonly (readonly [Handle, Delta])[];

/** The objects that one view holds, behind its public face. */
export class Contents {
  readonly listeners = new Listeners<InternalEvents>();
  readonly participants = new Set<Participant>();
  readonly properties: ViewProperties = {};
  readonly registry = new Registry(
    (id) => {
      this.forget(id);
      this.watcher?.collected(id);
    },
    () => this.sending || this.timeline.loading,
  );
  readonly timeline: Timeline;
  readonly locks: LockHolder;
  options: ViewOptions;
  watcher: StateWatcher | undefined;
  closed: OrreryError | undefined;
  /** Its branch has been deleted. That closes it, but its edits stay, so that they can be saved. */
  orphaned = false;

  /** Every object with local edits. Only these are held strongly. */
  readonly touched = new Set<Handle>();
  /** The deleted objects that local edits brought back, as they were before. */
  readonly revived = new Map<Handle, Pick<Handle, "base" | "deletedAt">>();
  /** Oldest first. */
  readonly savepoints: SavepointState[] = [];
  merge: PendingMerge | undefined;
  pending: PendingCommit | undefined;
  /** Whether a caller is waiting for the pending commit. */
  sending = false;

  private announcedDirty = false;
  private readonly nodeIds = new Set<string>();
  /** Of the objects whose revisions were large when they were fetched. */
  readonly bulkyIds = new Set<string>();

  constructor(
    readonly source: Source,
    place: Place,
    /** Read-only, or what counts as a conflict. */
    readonly mode: Mode,
    options: Partial<ViewOptions>,
  ) {
    this.options = withOptions(defaultOptions(), options);
    this.timeline = new Timeline(this, place);
    this.locks = new LockHolder(this);
  }

  get session(): Session {
    return this.source.session;
  }

  get dirty(): boolean {
    for (const handle of this.touched) if (isChanged(handle)) return true;
    return this.merge?.source !== undefined;
  }

  /** With the proxies and the deleted ones. */
  get all(): Handle[] {
    return this.registry.all;
  }

  held(): Handle[] {
    return this.all.filter(({ loaded }) => loaded);
  }

  own(object: object): Handle {
    this.requireOpen();
    const handle = handleOf(object);
    if (handle.view === this) return handle;
    const message = `${handle.toString()} is not in this view. Get this view's own instance with getObject().`;
    throw new OrreryError("INVALID_ARGUMENT", message);
  }

  requireOpen(): void {
    if (this.closed) throw this.closed;
  }

  requireWritable(): void {
    this.requireOpen();
    if (this.mode === "read") throw new OrreryError("READ_ONLY", "This view is read-only. Use openTransaction().");
    if (this.pending && !this.pending.event) {
      throw new OrreryError(
        "FAILED_PRECONDITION",
        "The outcome of the last commit is not known yet. Await it, or call commit() again to find it out.",
      );
    }
  }

  requireClean(action: string): void {
    this.requireWritable();
    if (!this.dirty) return;
    const message = `A transaction with uncommitted changes cannot ${action}. Commit or roll back first.`;
    throw new OrreryError("FAILED_PRECONDITION", message);
  }

  /** Throws, unless the application's handler lets a read of the closed view pass. */
  usedAfterClose(handle: Handle, reason: OrreryError): void {
    const { onUseAfterClose } = this.properties;
    if (!onUseAfterClose) throw reason;
    onUseAfterClose(reason, instanceOf(handle));
  }

  find(id: string): Handle | undefined {
    return this.registry.find(id);
  }

  /** The view's one handle for an id: a proxy, if it had none. */
  readonly resolve = (id: string): Handle => this.find(id) ?? this.registry.add(new Handle(id, this));

  nodesIn(folder: Handle): Handle[] {
    return [...this.nodeIds].flatMap((id) => {
      const node = this.find(id);
      return node?.parent === folder && node.deletedAt === 0 ? [node] : [];
    });
  }

  /** Takes in revisions of the view's position, for the objects that are not loaded yet. */
  install(revisions: readonly Revision[]): Handle[] {
    const handles = revisions.map((revision) => {
      const handle = this.resolve(revision.id);
      if (handle.loaded) return handle;
      handle.base = revision;
      handle.deletedAt = 0;
      if (revision.class.isA(NODE_CLASS)) this.nodeIds.add(handle.id);
      else reveal(handle);
      return handle;
    });
    for (const handle of handles) holdInContainer(handle);
    if (this.touched.size > 0) for (const handle of handles) if (handle.parent?.removed) settle(handle);
    this.watcher?.note(handles);
    return handles;
  }

  adopt(handle: Handle): void {
    // While it was away, a commit may have brought back the deleted object whose id it had.
    if (!handle.view && this.registry.has(handle.id)) handle.id = newId();
    handle.view = this;
    this.touched.add(this.registry.add(handle));
    if (handle.class?.isA(NODE_CLASS)) this.nodeIds.add(handle.id);
  }

  release(handle: Handle): void {
    handle.view = handle.conflicts = undefined;
    this.touched.delete(handle);
    this.forget(handle.id);
  }

  afterEdit(deltas: Deltas): void {
    this.watcher?.note(deltas.map(([handle]) => handle)).report("edit");
    this.notify(deltas, false);
    this.notify(deltas, false, "modify");
    this.announceDirty();
  }

  announceDirty(): void {
    if (!this.listeners.has("dirty")) return;
    const was = this.announcedDirty;
    if ((this.announcedDirty = this.dirty) && !was) this.listeners.emit("dirty", undefined);
  }

  finish(outcome: "commit" | "rollback"): void {
    this.announcedDirty = this.dirty;
    this.listeners.emit("finish", { outcome });
  }

  notify(deltas: Deltas, remote: boolean, event: "change" | "modify" = "change"): void {
    if (!this.listeners.has(event)) return;
    for (const notification of deltas.flatMap(([handle, delta]) => notificationsOf(handle, delta, remote))) {
      this.listeners.emit(event, notification);
    }
  }

  close(reason: OrreryError): void {
    if (this.closed) return;
    this.closed = reason;
    this.orphaned = this.mode !== "read" && this.source.branches.get(this.timeline.branch)?.deleted === true;
    if (!this.orphaned) {
      this.touched.clear();
      this.revived.clear();
      this.merge = undefined;
    }
    this.savepoints.length = 0;
    this.registry.clear();
    this.timeline.resume();
    this.listeners.emit("close", undefined);
  }

  private forget(id: string): void {
    this.registry.delete(id);
    this.nodeIds.delete(id);
    this.bulkyIds.delete(id);
  }
}

/** A container keeps its loaded children in memory, even while its list of them is not decoded. */
function holdInContainer(handle: Handle): void {
  const place = handle.base && (singleOf(handle.base, CONTAINER) as Entry | undefined);
  const container = (place?.value as Handle | undefined)?.base;
  if (place?.feature.many && container) listOf(container, place.feature).retain(handle);
}

export function isChanged(handle: Handle): boolean {
  return handle.state !== "CLEAN" && handle.state !== "INVALID";
}
