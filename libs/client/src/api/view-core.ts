import type { LargeValue, Metamodel } from "@orrery/model";
import { hasCode, OrreryError, type pb } from "@orrery/protocol";
import { storedSource, type ContentSource } from "../content/sources.js";
import { updaterOf } from "../edits/rebase/updater.js";
import { EditState, type Mode } from "../edits/state/edit-state.js";
import type { EditableView, Participant } from "../edits/state/editable-view.js";
import type { Handle } from "../objects/handle.js";
import { instanceOf } from "../objects/instance.js";
import { ObjectHost, type ObjectDeltas } from "../objects/object-host.js";
import type { PathCache } from "../objects/owner.js";
import { viewPointAt, type ViewPoint } from "../session/points.js";
import type { SessionObserver, SessionState } from "../session/session-state.js";
import { ViewMetamodel } from "../session/view-metamodel.js";
import { Listeners } from "../support/listeners.js";
import type { AllViewEvents } from "../sync/connected-view.js";
import {
  defaultOptions,
  withOptions,
  type OptionChange,
  type ViewOptions,
  type ViewProperties,
} from "../sync/options.js";
import { placeNode } from "../sync/paths.js";
import { Timeline } from "../sync/timeline.js";

/**
 * Puts the layers of one view together: its objects, its timeline and its uncommitted edits. Each layer sees it through
 * an interface of its own: `Owner`, `ConnectedView`, `SyncedView` or `EditableView`.
 */
export class ViewCore extends ObjectHost implements EditableView, SessionObserver {
  readonly listeners = new Listeners<AllViewEvents>();
  readonly participants = new Set<Participant>();
  readonly properties: ViewProperties = {};
  readonly timeline: Timeline;
  readonly edits: EditState;
  private readonly viewMetamodel: ViewMetamodel;
  private currentOptions: ViewOptions;

  private constructor(
    readonly session: SessionState,
    start: ViewPoint,
    mode: Mode,
    options: Partial<ViewOptions>,
  ) {
    super();
    this.currentOptions = withOptions(defaultOptions(), options);
    this.viewMetamodel = new ViewMetamodel(session, start);
    this.edits = new EditState(this, mode);
    this.timeline = new Timeline(this, updaterOf(this), start);
    this.listeners.on("close", session.observe(this));
  }

  /** Opens a view at a fixed point, or at the head of a branch if the position is 0. */
  static open(session: SessionState, point: pb.Point, mode: Mode, options: Partial<ViewOptions>): ViewCore {
    session.requireClient();
    return new ViewCore(session, viewPointAt(session, point), mode, options);
  }

  /** Opens a view at an earlier point, from which it can catch up with the head. Its branch may have been deleted. */
  static openBehind(session: SessionState, point: pb.Point, mode: Mode, options: Partial<ViewOptions>): ViewCore {
    session.requireClient();
    const view = new ViewCore(session, { ...point, historical: false }, mode, options);
    view.timeline.skipTo(session.position);
    return view;
  }

  get options(): ViewOptions {
    return this.currentOptions;
  }

  get metamodel(): Metamodel {
    return this.viewMetamodel.current;
  }

  get incarnation(): string {
    return this.session.client.incarnation;
  }

  get pathCache(): PathCache | null {
    return this.options.pathCache;
  }

  get busy(): boolean {
    return this.edits.sending || this.timeline.loading;
  }

  async setOptions(given: Partial<ViewOptions>, signal?: AbortSignal): Promise<void> {
    this.requireOpen();
    const { timeline, options: before } = this;
    const after = withOptions(before, given);
    this.currentOptions = after;
    timeline.resume();
    for (const name of (Object.keys(after) as (keyof ViewOptions)[]).filter((x) => before[x] !== after[x])) {
      this.listeners.emit("options", { name, oldValue: before[name], newValue: after[name] } as OptionChange);
    }
    if (before.passiveUpdates === after.passiveUpdates) return;
    if (after.passiveUpdates) await timeline.reachHead(signal);
    // An update that is under way is finished first.
    else await timeline.until(() => !timeline.applying, signal);
  }

  followMetamodel(point: pb.Point, merged: Metamodel | undefined): void {
    this.viewMetamodel.follow(point, merged);
  }

  requireWritable(): void {
    this.edits.requireWritable();
  }

  contentOf(value: LargeValue, holder: Handle): ContentSource {
    return storedSource(this.session.client, value, { object: holder.id, point: this.timeline.point });
  }

  placeNode(node: Handle, names: readonly string[], signal?: AbortSignal): Promise<void> {
    return placeNode(this, node, names, signal);
  }

  loadNodesIn(folder: Handle, signal?: AbortSignal): Promise<unknown> {
    return this.timeline.load(() => ({ ids: [folder.id], folderDepth: 1 }), signal);
  }

  /** Throws, unless the application has a handler that lets the read go on. */
  override usedAfterClose(handle: Handle, reason: OrreryError): void {
    const { onUseAfterClose } = this.properties;
    if (!onUseAfterClose) throw reason;
    onUseAfterClose(reason, instanceOf(handle));
  }

  override afterEdit(deltas: ObjectDeltas): void {
    super.afterEdit(deltas);
    this.edits.announceDirty();
  }

  receive(event: pb.Event): void {
    const { body, user } = event;
    const { branch } = this.timeline;
    if (body?.$case === "branchChanged" && body.value.deleted.includes(branch)) {
      const why = `This view is closed: ${user} deleted its branch ${this.session.branches.pathOf(branch)}.`;
      this.close(new OrreryError("CLOSED", why));
    } else {
      this.listeners.emit("received", event);
      this.timeline.receive(event);
    }
  }

  /** Reloads all of the view's objects, because the user's read access has changed. */
  rightsChanged(): void {
    this.timeline.reload().catch((error: unknown) => {
      if (hasCode(error, "UNAVAILABLE") && !this.closed) this.rightsChanged();
      else this.close(OrreryError.from(error));
    });
  }

  async closing(): Promise<void> {
    await Promise.all([...this.participants].map(async (participant) => participant.closing?.()));
  }

  protected override dropEdits(): void {
    this.edits.close(this.session.branches.get(this.timeline.branch)?.deleted === true);
    // Callers that wait for the view now fail with the reason why it closed.
    this.timeline.resume();
  }
}
