import type { Handle } from "../objects/handle.js";
import type { ConnectedView } from "./connected-view.js";
import type { Timeline } from "./timeline.js";

/** Lets a feature, such as units, take part in loading and unloading. */
export interface LoadParticipant {
  /** Is called once a resource has been loaded whole at a program's request. */
  loaded?(resource: Handle, signal?: AbortSignal): Promise<void>;
  /** Is called before a subtree is unloaded, and may refuse that by throwing. */
  unloading?(root: Handle): void;
}

/** A view that follows the log. Code that only reads takes this type. */
export interface SyncedView extends ConnectedView {
  readonly timeline: Timeline;
  readonly participants: ReadonlySet<LoadParticipant>;
}
