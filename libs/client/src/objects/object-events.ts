/** The events that listeners receive about single objects. */
import type { ModelObject, ObjectState } from "./model-object.js";

/**
 * One step of a change to a feature. An edit that adds or removes several entries of a list has one step for each
 * entry. The steps apply in order, so an index refers to the list as the previous step left it.
 */
export interface FeatureChange {
  /** The name of the feature. */
  readonly feature: string;
  /**
   * What happened. A single-valued feature is `set`, or `unset` if it is unsettable and has lost its value. The steps
   * of a list are `add`, `remove` and `move`.
   */
  readonly kind: "set" | "unset" | "add" | "remove" | "move";
  /** The previous value, or the entry that was removed or moved. It is null for `add`. */
  readonly oldValue: unknown;
  /** The new value, or the entry that was added or moved. It is the default for `unset`, and null for `remove`. */
  readonly newValue: unknown;
  /** The index at which the entry was added or removed, or to which it moved. Only the steps of a list have it. */
  readonly index?: number;
  /** The index that a moved entry had before. Only `move` has it. */
  readonly from?: number;
}

/** One step of a change to an object, as `change` and `modify` listeners receive it. */
export interface Notification extends FeatureChange {
  /** The object that changed. */
  readonly object: ModelObject;
  /**
   * True if the change came from the repository, by a commit or a switch to another point. False if it is a local edit
   * or a rollback.
   */
  readonly remote: boolean;
}

/** A change of an object's state, as `state` listeners receive it. */
export interface StateChange {
  /** The object whose state changed. */
  readonly object: ModelObject;
  /** The state before the change. */
  readonly oldState: ObjectState;
  /** The state after the change. */
  readonly newState: ObjectState;
}

/** An object has entered or left a view, as `registration` listeners receive it. */
export type Registration =
  | {
      /** An object enters when it is loaded or attached, and leaves when it is unloaded, removed or deleted. */
      readonly kind: "enter" | "leave";
      /** The object's id. */
      readonly id: string;
      /** The object that entered or left. */
      readonly object: ModelObject;
    }
  | {
      /** An object is evicted when the garbage collector frees it, because the program can no longer reach it. */
      readonly kind: "evict";
      /** The id of the evicted object. The object itself is gone. */
      readonly id: string;
    };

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
