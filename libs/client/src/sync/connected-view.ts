import type { pb } from "@orrery/protocol";
import type { ObjectHost } from "../objects/object-host.js";
import type { SessionState } from "../session/session-state.js";
import type { Listeners } from "../support/listeners.js";
import type { ViewOptions } from "./options.js";
import type { TransactionEvents } from "./view-events.js";

/** The events that a view raises: those for programs, and two that only the SDK listens to. */
export interface AllViewEvents extends TransactionEvents {
  /** Is raised for every event of the log as it arrives, whether or not the view applies it yet. */
  received: pb.Event;
  /** Is raised for a commit on the view's branch, once the view has applied it. */
  invalidation: pb.Event;
}

/** The part of a view that fetching and the timeline need: its objects, and the session that they come from. */
export interface ConnectedView extends ObjectHost {
  readonly session: SessionState;
  readonly listeners: Listeners<AllViewEvents>;
  readonly options: ViewOptions;
}
