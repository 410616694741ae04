/** What the listeners of a view can hear, by the names that `on` takes. */
import type { CommitResult } from "../events/repository-events.js";
import type { ModelObject } from "../objects/model-object.js";
import type { Notification, Registration, StateChange } from "../objects/object-events.js";
import type { Point } from "../session/points.js";
import type { OptionChange } from "./options.js";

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
