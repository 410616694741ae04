import { NODE_CLASS, type Delta, type Metamodel, type Revision } from "@orrery/model";
import { OrreryError, type pb } from "@orrery/protocol";
import { Listeners } from "../listeners.js";
import { LockHolder } from "../locks/holder.js";
import { settle } from "../objects/attachment.js";
import { Handle } from "../objects/handle.js";
import { reveal, type ModelObject } from "../objects/instance.js";
import type { Link } from "../transport/link.js";
import { notificationsOf, type Notification } from "./notifications.js";
import { Timeline } from "./timeline.js";

/** A commit, as far as it touched what a view holds. */
export interface Update {
  readonly position: number;
  readonly time: Date;
  readonly user: string;
  readonly changed: readonly ModelObject[];
  readonly deleted: readonly ModelObject[];
}

export interface ViewEvents {
  update: Update;
  change: Notification;
  close: undefined;
}

export interface TransactionEvents extends ViewEvents {
  dirty: undefined;
  conflict: { readonly object: ModelObject };
  finish: { readonly outcome: "commit" | "rollback" };
}

/** What a view needs of its session. */
export interface Source {
  readonly link: Link;
  readonly metamodel: Metamodel;
}

export type Mode = "read" | "feature" | "object";

/** A commit that has been sent, and whose outcome the transaction has yet to take in. */
export interface PendingCommit {
  readonly request: pb.CommitRequest;
  event?: pb.Event;
}

/** The objects that one view holds, behind its public face. */
export class Contents {
  readonly listeners = new Listeners<TransactionEvents & { invalidation: pb.Event }>();
  readonly timeline: Timeline;
  readonly locks: LockHolder;
  /** Every object with local edits. Only these are held strongly. */
  readonly touched = new Set<Handle>();
  pending: PendingCommit | undefined;
  closed: OrreryError | undefined;
  private announcedDirty = false;
  private readonly handles = new Map<string, WeakRef<Handle>>();
  private readonly nodeIds = new Set<string>();
  private readonly collected = new FinalizationRegistry<string>((id) => {
    if (!this.find(id)) this.forget(id);
  });

  constructor(
    readonly source: Source,
    position: number,
    /** Read-only, or what counts as a conflict. */
    readonly mode: Mode,
  ) {
    this.timeline = new Timeline(this, position);
    this.locks = new LockHolder(this);
  }

  get dirty(): boolean {
    for (const handle of this.touched) if (isChanged(handle)) return true;
    return false;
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

  find(id: string): Handle | undefined {
    return this.handles.get(id)?.deref();
  }

  /** The view's one handle for an id: a proxy, if it had none. */
  readonly resolve = (id: string): Handle => this.find(id) ?? this.register(new Handle(id, this));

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
      if (handle.current && handle.deletedAt === 0) return handle;
      handle.base = revision;
      handle.deletedAt = 0;
      if (revision.class.isA(NODE_CLASS)) this.nodeIds.add(handle.id);
      else reveal(handle);
      return handle;
    });
    if (this.touched.size > 0) for (const handle of handles) if (handle.parent?.removed) settle(handle);
    return handles;
  }

  adopt(handle: Handle): void {
    handle.view = this;
    this.touched.add(this.register(handle));
    if (handle.class?.isA(NODE_CLASS)) this.nodeIds.add(handle.id);
  }

  release(handle: Handle): void {
    handle.view = handle.conflict = undefined;
    this.touched.delete(handle);
    this.forget(handle.id);
  }

  afterEdit(deltas: readonly (readonly [Handle, Delta])[]): void {
    this.notify(deltas, false);
    if (!this.listeners.has("dirty")) return;
    const was = this.announcedDirty;
    if ((this.announcedDirty = this.dirty) && !was) this.listeners.emit("dirty", undefined);
  }

  finish(outcome: "commit" | "rollback"): void {
    this.announcedDirty = this.dirty;
    this.listeners.emit("finish", { outcome });
  }

  notify(deltas: readonly (readonly [Handle, Delta])[], remote: boolean): void {
    if (!this.listeners.has("change")) return;
    for (const notification of deltas.flatMap(([handle, delta]) => notificationsOf(handle, delta, remote))) {
      this.listeners.emit("change", notification);
    }
  }

  close(reason: OrreryError): void {
    if (this.closed) return;
    this.closed = reason;
    this.touched.clear();
    this.handles.clear();
    this.timeline.wake();
    this.listeners.emit("close", undefined);
  }

  private register(handle: Handle): Handle {
    this.handles.set(handle.id, new WeakRef(handle));
    this.collected.register(handle, handle.id);
    return handle;
  }

  private forget(id: string): void {
    this.handles.delete(id);
    this.nodeIds.delete(id);
  }
}

export function isChanged(handle: Handle): boolean {
  return handle.state !== "CLEAN" && handle.state !== "INVALID";
}
