/** What the listeners of a view can hear, by the names that `on` takes. */
import type { Point } from "../session/points.js";
import type { ObjectState } from "../objects/handle.js";
import type { ModelObject } from "../objects/instance.js";
import type { CommitResult } from "../edits/commit/committer.js";
import type { Notification } from "../objects/notifications.js";
import type { OptionChange } from "./options.js";

/** A commit, as far as it touched what a view holds. */
export interface Update {
  readonly position: number;
  readonly time: Date;
  readonly user: string;
  readonly changed: readonly ModelObject[];
  readonly deleted: readonly ModelObject[];
}

export interface StateChange {
  readonly object: ModelObject;
  readonly oldState: ObjectState;
  readonly newState: ObjectState;
}

/** An object enters a view when it is loaded or attached. One that was evicted is gone, but for its id. */
export type Registration =
  | { readonly kind: "enter" | "leave"; readonly id: string; readonly object: ModelObject }
  | { readonly kind: "evict"; readonly id: string };

export interface ViewEvents {
  update: Update;
  change: Notification;
  state: StateChange;
  registration: Registration;
  /** The view was switched to another branch or time. */
  point: { readonly from: Point; readonly to: Point };
  options: OptionChange;
  close: undefined;
}

export interface TransactionEvents extends ViewEvents {
  /** These three are for the transaction's own edits. */
  attach: { readonly object: ModelObject };
  modify: Notification;
  detach: { readonly object: ModelObject };
  dirty: undefined;
  conflict: { readonly object: ModelObject };
  commit: CommitResult;
  rollback: undefined;
  /** After `commit` or `rollback`. */
  finish: { readonly outcome: "commit" | "rollback" };
}
