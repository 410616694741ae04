/** What the sequencer needs to know about a request that may append events. */
import type { internal, pb } from "@orrery/protocol";
import type { CommitOutcome } from "./branch-head.js";
import type { Group } from "./group.js";

export type EventBody = NonNullable<pb.Event["body"]>;

export interface NewEvent {
  readonly body: EventBody;
  /** The effects of the event, if it is a commit. */
  readonly outcome?: CommitOutcome;
}

/** The result of a command: its answer, and the events that must be stored before the answer is sent. */
export interface Decision<Response> {
  readonly response: Response;
  /** The events are stored atomically, at consecutive positions. */
  readonly events?: readonly NewEvent[];
  /** The index of the event that carries the request's id and answer. The default is 0. */
  readonly answeredBy?: number;
}

/** The caller of a command, and the position and time that its first event will get. */
export interface CommandContext {
  readonly call: internal.Call;
  readonly position: number;
  readonly time: number;
}

/** A request on its way through the sequencer. */
export interface Command {
  readonly call: internal.Call;
  readonly requestId: string;
  /**
   * Tells whether the decision may read events after `storedPosition` from the database, where the pending events of a
   * group are missing. The sequencer then stores those events first, and starts a new group with this command.
   */
  mustStartGroup(storedPosition: number): boolean;
  decide(group: Group, context: CommandContext): Promise<Decision<Uint8Array>>;
}
