/** The events of views and transactions, by the names that `on` takes. */
import type { CommitResult } from "../events/repository-events.js";
import type { ModelObject } from "../objects/model-object.js";
import type { Notification, Registration, StateChange } from "../objects/object-events.js";
import type { Point } from "../session/points.js";
import type { OptionChange } from "./options.js";

/** A commit's effect on the objects that a view has loaded, as `update` listeners receive it. */
export interface Update {
  /** The position of the commit in the log. */
  readonly position: number;
  /** The time of the commit. */
  readonly time: Date;
  /** The name of the user who made the commit. */
  readonly user: string;
  /** The loaded objects that the commit changed. */
  readonly changed: readonly ModelObject[];
  /** The loaded objects that the commit deleted. */
  readonly deleted: readonly ModelObject[];
}

/**
 * The events of a view. Each key is a name that `on` takes, and its type is what the listener receives. If a listener
 * throws, the error becomes a process warning, and the other listeners still run.
 *
 * @example
 * ```ts
 * const stop = view.on("update", ({ user, changed }) => console.log(user, changed.length));
 * ```
 */
export interface ViewEvents {
  /** Fires once for each commit that changes or deletes objects that the view has loaded. */
  update: Update;
  /**
   * Fires once for each step of a change to a loaded object, whether the change is local or remote. It also fires for
   * changes that a rollback, a refresh or `switchTo` causes.
   */
  change: Notification;
  /** Fires when an object's state changes. */
  state: StateChange;
  /** Fires when an object enters the view, leaves it or is evicted from memory. */
  registration: Registration;
  /** Fires when the view has switched to another branch or time. */
  point: {
    /** The point that the view showed before. */
    readonly from: Point;
    /** The point that the view shows now. */
    readonly to: Point;
  };
  /** Fires once for each option that `setOptions` changes. */
  options: OptionChange;
  /** Fires once, when the view closes for any reason. */
  close: undefined;
}

/** The events of a transaction: those of every view, and those about its own edits and commits. */
export interface TransactionEvents extends ViewEvents {
  /** Fires for each object that a local edit attaches, including the contents of an attached subtree. */
  attach: {
    /** The object that was attached. */
    readonly object: ModelObject;
  };
  /** Fires once for each step of a local edit. Unlike `change`, it does not fire for remote commits or rollbacks. */
  modify: Notification;
  /** Fires for each loaded object that a local edit removes, including the contents of a removed subtree. */
  detach: {
    /** The object that was removed. */
    readonly object: ModelObject;
  };
  /** Fires when a clean transaction gets an uncommitted change. */
  dirty: undefined;
  /** Fires when an object that had no conflict gets one. The transaction's `conflicts` has the details. */
  conflict: {
    /** The object that is now in conflict. */
    readonly object: ModelObject;
  };
  /** Fires after each successful commit of the transaction, even one that had nothing to store. */
  commit: CommitResult;
  /** Fires after a full rollback. It does not fire for a rollback to a savepoint. */
  rollback: undefined;
  /** Fires after each `commit` or `rollback` event. */
  finish: {
    /** The event that this one follows. */
    readonly outcome: "commit" | "rollback";
  };
}
