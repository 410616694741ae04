import type { Metamodel } from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { Handle } from "../../objects/handle.js";
import type { LoadParticipant, SyncedView } from "../../sync/synced-view.js";
import type { CallOptions } from "../../transport/call-options.js";
import type { EditState, PendingCommit } from "./edit-state.js";

/** The options of a commit that participants read. */
export interface SendOptions extends CallOptions {
  /** How long the commit waits for other views' locks, in milliseconds. By default it fails at once with `LOCKED`. */
  readonly lockTimeoutMs?: number;
}

/** Lets a feature, such as locks, take part in what a view does. Features have no other way to hook into a commit. */
export interface Participant extends LoadParticipant {
  /** Is called before a commit is sent for the first time, and may add to the request. */
  prepare?(request: pb.CommitRequest, handles: ReadonlySet<Handle>, signal?: AbortSignal): void | Promise<void>;
  /** Wraps the sending of a commit. It may call `send` more than once. */
  send?(send: () => Promise<pb.CommitResponse>, options: SendOptions): Promise<pb.CommitResponse>;
  /** Is called after every successful commit, even one that had nothing to store. */
  committed?(pending: PendingCommit): void | Promise<void>;
  /** Is called after a full rollback. */
  rolledBack?(): void;
  /** Is called before a switch of branch or time, and may refuse that by throwing. */
  switching?(to: pb.Point): void;
  /** Is awaited before the view closes at the program's request. */
  closing?(): Promise<void>;
}

/** A view with the state of its uncommitted edits. A read-only view is one whose `edits` stay empty. */
export interface EditableView extends SyncedView {
  readonly edits: EditState;
  readonly participants: Set<Participant>;
  /** Makes `metamodel` that of a point, or the one that an uncommitted merge has made of it. */
  followMetamodel(point: pb.Point, merged: Metamodel | undefined): void;
}
