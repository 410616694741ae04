import { hasCode, OrreryError, pb } from "@orrery/protocol";
import { commitEvent, type CommitResult } from "../../events/repository-events.js";
import { newId } from "../../support/ids.js";
import type { PendingCommit } from "../state/edit-state.js";
import type { EditableView, SendOptions } from "../state/editable-view.js";
import { encodeEdits } from "../state/local-edits.js";
import { reshapeView } from "../state/reshaping.js";
import { SentCreations } from "../state/sent-creations.js";
import { labelledRefusal } from "./labelled-refusal.js";
import { objectsOfPartialCommit } from "./partial-commit.js";
import { uploadContent } from "./upload-content.js";

/** The options of a transaction's `commit`. */
export interface CommitOptions extends SendOptions {
  /** The comment to store with the commit. The default is the transaction's `comment`. */
  readonly comment?: string | undefined;
  /**
   * Stores only the changes of these objects and nodes, and leaves the others uncommitted. The list must include the
   * container of each new object and both ends of each changed reference, or the commit fails with `INTEGRITY`. A merge
   * cannot be committed in part, and fails with `FAILED_PRECONDITION`.
   */
  readonly only?: Iterable<object> | undefined;
  /**
   * Identifies the commit, so that `session.findRequest` can tell later whether it was stored, even in another process.
   * Give a random id, such as a UUID, and save it before you commit. By default the SDK makes one.
   */
  readonly requestId?: string | undefined;
}

/**
 * A function that runs before each commit of a transaction. It can make edits, which become part of the commit, or
 * cancel the commit by throwing. Add one with `beforeCommit`.
 */
export type CommitHandler = () => void | Promise<void>;

const NO_REQUEST = pb.CommitRequest.fromPartial({});

/**
 * Sends a transaction's edits to the store, one commit at a time.
 *
 * A commit becomes pending before it is sent, and the transaction accepts no edits until its outcome is known. The
 * edits are normally accepted when the commit's own event is applied, in log order like any other. After
 * `OUTCOME_UNKNOWN` the commit stays pending, and the next call sends the same request again, which the store
 * recognises by its id.
 */
export class Committer {
  comment = "";
  readonly handlers = new Set<CommitHandler>();
  private busy = false;

  constructor(private readonly view: EditableView) {}

  async commit(options: CommitOptions): Promise<CommitResult> {
    const { timeline } = this.view;
    const waits = timeline.blocked || this.handlers.size > 0;
    try {
      return await (waits ? timeline.sync(() => this.run(options), options.signal) : this.run(options));
    } catch (error) {
      if (hasCode(error, "CONFLICT")) await this.catchUpAfterConflict(error, options.signal);
      throw error instanceof OrreryError ? labelledRefusal(this.view, error) : error;
    }
  }

  /** Returns the request that would store the edits, without its changes. */
  header(comment = this.comment): pb.CommitRequest {
    const { timeline } = this.view;
    const { mode, merge, workId = "" } = this.view.edits;
    return {
      ...NO_REQUEST,
      requestId: workId + newId(),
      base: timeline.point,
      comment,
      perObjectConflicts: mode === "object",
      mergeSource: merge?.source,
      replay: merge?.replay,
    };
  }

  private async run(options: CommitOptions): Promise<CommitResult> {
    const { view } = this;
    view.requireOpen();
    if (this.busy) throw new OrreryError("FAILED_PRECONDITION", "A commit is under way. Await it first.");
    // The last commit's event arrived after its caller had given up, and there have been new edits since.
    if (view.edits.pending?.event && view.objects.touched.size > 0) view.edits.endCommit();
    this.busy = true;
    let pending = view.edits.pending;
    try {
      if (pending) await this.send(pending, options, false);
      else {
        for (const handler of [...this.handlers]) await handler();
        const only = options.only && objectsOfPartialCommit(view, options.only);
        const sent = new SentCreations();
        const request = this.header(options.comment);
        request.changes = encodeEdits(view, only ?? view.objects.touched, sent);
        if (options.requestId) request.requestId = options.requestId;
        pending = { request, only, sent };
        view.edits.beginCommit(pending);
        await this.send(pending, options, true);
      }
    } finally {
      this.busy = false;
    }
    return this.conclude(pending);
  }

  private async send(pending: PendingCommit, options: CommitOptions, isFirst: boolean): Promise<void> {
    const { view } = this;
    const { request } = pending;
    const { signal } = options;
    const hasOwnMetamodel = view.edits.merge?.metamodel !== undefined;
    view.edits.setSending(true);
    try {
      if (isFirst) await this.prepare(pending, signal);
      if (!pending.event && (request.changes.length > 0 || request.mergeSource || request.locks)) {
        const { position } = await this.sendThroughParticipants(request, options);
        await view.timeline.reach(position);
      }
    } catch (error) {
      if (!hasCode(error, "OUTCOME_UNKNOWN")) view.edits.endCommit();
      if (!pending.event) throw error;
    } finally {
      view.edits.setSending(false);
      view.timeline.resume();
    }
    view.edits.endCommit();
    if (!pending.event) {
      view.edits.accept(pending.only ?? view.objects.touched);
      view.watcher?.report();
    }
    // If the commit brought no new package version after all, its event has not reset the view's metamodel.
    if (hasOwnMetamodel) await view.timeline.sync(() => reshapeView(view, view.timeline.point));
  }

  private sendThroughParticipants(request: pb.CommitRequest, options: SendOptions): Promise<pb.CommitResponse> {
    let send = (): Promise<pb.CommitResponse> => this.view.session.client.commit(request, options.signal);
    for (const participant of this.view.participants) {
      if (participant.send) send = participant.send.bind(participant, send, options);
    }
    return send();
  }

  private async prepare({ request, only }: PendingCommit, signal: AbortSignal | undefined): Promise<void> {
    const { view } = this;
    const steps = [...view.participants].map((x) => x.prepare?.(request, only ?? view.objects.touched, signal));
    await Promise.all([...steps, uploadContent(view, signal)].filter((step) => step instanceof Promise));
  }

  private async conclude(pending: PendingCommit): Promise<CommitResult> {
    const { view } = this;
    const { branch, position } = view.timeline;
    this.comment = "";
    for (const participant of view.participants) await participant.committed?.(pending);
    const event = pending.event ?? pb.Event.fromPartial({ position, time: Date.now(), user: view.session.client.user });
    const commit = event.body?.$case === "commit" ? event.body.value : pb.Commit.fromPartial({ branch });
    const result = Object.assign(commitEvent(event, commit, view.session), { stored: pending.event !== undefined });
    view.listeners.emit("commit", result);
    view.edits.announceFinish("commit");
    return result;
  }

  /** Applies the commits that made the store reject this one, so that their conflicts appear in the transaction. */
  private async catchUpAfterConflict({ problems }: OrreryError, signal: AbortSignal | undefined): Promise<void> {
    const { timeline } = this.view;
    if (!timeline.passive || timeline.inSync || !problems.some(({ position = 0 }) => position > timeline.position))
      return;
    // The caller must get the conflict error, even if catching up fails.
    await timeline.reachHead(signal).catch(() => undefined);
  }
}
