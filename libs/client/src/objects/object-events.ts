/** What listeners hear about single objects. */
import type { ModelObject, ObjectState } from "./model-object.js";

/** One step of a change to a feature. */
export interface FeatureChange {
  readonly feature: string;
  readonly kind: "set" | "unset" | "add" | "remove" | "move";
  readonly oldValue: unknown;
  readonly newValue: unknown;
  /** In a list: where the entry was added or removed, or where it moved to. */
  readonly index?: number;
  /** Where a moved entry was. */
  readonly from?: number;
}

export interface Notification extends FeatureChange {
  readonly object: ModelObject;
  readonly remote: boolean;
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

/** The events that the objects of a view raise, by name. `ViewEvents` and `TransactionEvents` describe them. */
export interface ObjectEvents {
  change: Notification;
  modify: Notification;
  state: StateChange;
  registration: Registration;
  attach: { readonly object: ModelObject };
  detach: { readonly object: ModelObject };
  close: undefined;
}
