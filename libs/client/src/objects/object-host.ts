import type { Delta, LargeValue, Metamodel } from "@orrery/model";
import { OrreryError } from "@orrery/protocol";
import type { ContentSource } from "../content/sources.js";
import type { Emitter } from "../support/listeners.js";
import { handleOf, type Handle, type Owner } from "./handle.js";
import { notificationsOf } from "./notifications.js";
import type { ObjectEvents } from "./object-events.js";
import { ObjectStore } from "./object-store.js";
import type { PathCache, Surroundings } from "./owner.js";
import { StateWatcher } from "./state-watcher.js";

/** A list of deltas, each with the object that it changed. */
export type ObjectDeltas = readonly (readonly [Handle, Delta])[];

/**
 * The base class of everything that owns objects: a view, or the files of a resource set. It knows whether it is
 * closed, and notifies listeners of changes. A subclass decides where the objects come from and when they can be
 * edited.
 */
export abstract class ObjectHost implements Owner {
  readonly objects: ObjectStore = new ObjectStore(this);
  surroundings: Surroundings<Handle> | undefined;
  private stateWatcher: StateWatcher | undefined;
  private closedBy: OrreryError | undefined;

  abstract readonly listeners: Emitter<ObjectEvents>;
  abstract readonly metamodel: Metamodel;
  abstract readonly incarnation: string;
  abstract readonly pathCache: PathCache | null;
  abstract readonly busy: boolean;
  abstract requireWritable(): void;
  abstract contentOf(value: LargeValue, holder: Handle): ContentSource;
  abstract placeNode(node: Handle, names: readonly string[], signal?: AbortSignal): Promise<void>;
  abstract loadNodesIn(folder: Handle, signal?: AbortSignal): Promise<unknown>;

  get closed(): OrreryError | undefined {
    return this.closedBy;
  }

  get watcher(): StateWatcher | undefined {
    return this.stateWatcher;
  }

  /** Starts to track the objects' states, if a listener of this event needs that. */
  prepareFor(event: PropertyKey): void {
    if (StateWatcher.EVENTS.includes(event)) this.stateWatcher ??= new StateWatcher(this, this.objects.all);
  }

  requireOpen(): void {
    if (this.closedBy) throw this.closedBy;
  }

  /** Returns the handle of an object that a program has passed in. It throws if the object belongs to another owner. */
  own(object: object): Handle {
    this.requireOpen();
    const handle = handleOf(object);
    if (handle.view === this) return handle;
    const message = `${handle.toString()} is not in this view. Get this view's own instance with getObject().`;
    throw new OrreryError("INVALID_ARGUMENT", message);
  }

  usedAfterClose(_handle: Handle, reason: OrreryError): void {
    throw reason;
  }

  afterEdit(deltas: ObjectDeltas): void {
    this.watcher?.note(deltas.map(([handle]) => handle)).report("edit");
    this.notify(deltas, false);
    this.notify(deltas, false, "modify");
  }

  notify(deltas: ObjectDeltas, remote: boolean, event: "change" | "modify" = "change"): void {
    if (!this.listeners.has(event)) return;
    for (const notification of deltas.flatMap(([handle, delta]) => notificationsOf(handle, delta, remote))) {
      this.listeners.emit(event, notification);
    }
  }

  close(reason: OrreryError): void {
    if (this.closedBy) return;
    this.closedBy = reason;
    this.objects.close();
    this.dropEdits();
    this.listeners.emit("close", undefined);
  }

  /** Is called when the owner closes, before its `close` listeners. */
  protected dropEdits(): void {
    this.objects.untouchAll();
  }
}
