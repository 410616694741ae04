import {
  applyChange,
  CONTAINER,
  decodeChange,
  diffStates,
  NAME,
  NODE_CLASS,
  peekId,
  type Change,
  type Delta,
  type Limited,
  type Metamodel,
  type Revision,
  type State,
} from "@orrery/model";
import type { pb } from "@orrery/protocol";
import type { Handle } from "../../objects/handle.js";
import { instanceOf } from "../../objects/instance.js";
import { Arrivals } from "../../sync/arrivals.js";
import type { EditableView } from "../state/editable-view.js";
import { keepDefaults, reshapeView } from "../state/reshaping.js";
import { ConflictFinder } from "./conflict-finder.js";
import type { Preview } from "./preview.js";
import type { Referral } from "./removals.js";
import { NO_SHARED_KEYS, uniteTwins, type SharedKeys } from "./shared-keys.js";

/** The conflicts that a preview has found, beyond those of objects that both the commit and the transaction change. */
export interface Findings {
  readonly preview: Preview | undefined;
  readonly referrals: readonly Referral[];
  readonly keys: SharedKeys;
}

export const NO_FINDINGS: Findings = { preview: undefined, referrals: [], keys: NO_SHARED_KEYS };

/**
 * Applies one commit to a view, in two phases. The constructor decodes the changes that concern the view and works out
 * what must be fetched. `apply` then changes all objects synchronously, and notifies listeners only at the end, so no
 * program sees half a commit.
 */
export class Invalidation {
  readonly arrivals: Arrivals;
  /** The metamodel that applies after the commit. */
  readonly metamodel: Metamodel;
  private readonly changes = new Map<Handle, Change & Limited>();
  private readonly creationOf: (id: string) => Change | undefined;

  constructor(
    private readonly view: EditableView,
    private readonly event: pb.Event,
    private readonly commit: pb.Commit,
  ) {
    const metamodel = commit.packages.length > 0 ? this.evolved() : view.metamodel;
    this.metamodel = metamodel;
    const decode = (bytes: Uint8Array): Change => decodeChange(bytes, metamodel, view.objects.resolve);
    const others = new Map<string, Uint8Array>();
    let unloaded: Handle[] = [];
    const { pending } = view.edits;
    // The drafts that were sent cannot be reused if the commit has new package versions, which change the objects'
    // layout.
    const sent = pending?.request.requestId === event.requestId && commit.packages.length === 0 && pending.sent;
    for (const bytes of sent ? sent.others(commit.changes, peekId) : commit.changes) {
      const id = peekId(bytes);
      const handle = view.objects.find(id);
      if (handle?.loaded) this.changes.set(handle, decode(bytes));
      else {
        others.set(id, bytes);
        if (handle) unloaded.push(handle);
      }
    }
    // Decoding the removal of an entry from a deferred list creates that entry's handle, so look for handles again.
    if (commit.deleted > 0) unloaded = [...others.keys()].flatMap((id) => view.objects.find(id) ?? []);
    for (const handle of unloaded) {
      const bytes = others.get(handle.id) as Uint8Array;
      // A deleted object can be restored by a revert or a merge.
      if (handle.deletedAt > 0) this.changes.set(handle, decode(bytes));
      else {
        const change = decodeChange(bytes, metamodel);
        if (change.kind === "delete") this.changes.set(handle, change);
      }
    }
    this.creationOf = (id) => {
      const bytes = others.get(id);
      const change = bytes && decode(bytes);
      return change?.kind === "create" ? change : undefined;
    };
    this.arrivals = new Arrivals(this.changes, this.creationOf);
  }

  apply(loaded: readonly Revision[], { preview, referrals, keys }: Findings = NO_FINDINGS): void {
    const { view, event } = this;
    const own = view.edits.isOwn(event);
    // A copy of a merge or revert is not combined, because the store rejects it if it was committed meanwhile
    // (MERGE-10).
    const { workId, merge } = view.edits;
    const isCopy = workId !== undefined && event.requestId.startsWith(workId) && !merge?.replay;
    const finder = new ConflictFinder(view, { user: event.user, position: event.position, isCopy }, (id) => {
      const creation = this.creationOf(id);
      return creation && applyChange(undefined, creation);
    });
    if (this.commit.packages.length > 0) {
      if (view.edits.merge?.metamodel)
        view.edits.setMerge({ ...view.edits.merge, metamodel: own ? undefined : this.metamodel });
      reshapeView(view, view.timeline.point);
      if (!own) {
        keepDefaults(view, event.position);
        finder.findMigrated();
      }
    }
    if (preview) finder.noteReferrals(referrals, (id) => preview.labelOf(id));
    const edited = own ? this.acceptOwnEdits() : undefined;
    const seen: [Handle, Delta][] = [];
    const created: Revision[] = [];
    const changed: Handle[] = [];
    const deleted: Handle[] = [];
    for (const [handle, change] of this.changes) {
      if (change.kind === "create") {
        const revision = revisionAfter(undefined, change);
        if (own && handle.draft) {
          handle.base = revision;
          handle.draft = undefined;
        } else created.push(finder.create(handle, revision));
        continue;
      }
      if (changesPath(change)) view.objects.pathsChanged();
      if (change.kind === "delete") {
        finder.delete(handle, event.position);
        deleted.push(handle);
      } else if (handle.hidden) continue;
      else if (change.access === "NONE") {
        finder.hide(handle, revisionAfter(undefined, change));
        view.objects.pathsChanged();
        changed.push(handle);
      } else if (handle.base) {
        const deltas = finder.update(handle, revisionAfter(handle.base, change), change.deltas);
        if (!edited?.has(handle)) for (const delta of deltas) seen.push([handle, delta]);
        changed.push(handle);
      }
    }
    view.objects.install(created.concat(loaded));
    for (const [handle, before] of edited ?? []) {
      if (handle.hidden) continue;
      for (const delta of diffStates(before, handle.current as State)) seen.push([handle, delta]);
    }
    for (const change of uniteTwins(view, keys.twins, event.position)) seen.push(change);
    if (!view.edits.empty) finder.reviewLinks(deleted.length > 0);
    finder.noteSharedKeys(keys.conflicts);

    view.watcher?.note(this.changes.keys()).report();
    view.notify(seen, true);
    finder.announce();
    if (changed.length + deleted.length > 0 && view.listeners.has("update")) {
      const { position, user, time } = event;
      const objects = { changed: changed.map(instanceOf), deleted: deleted.map(instanceOf) };
      view.listeners.emit("update", { position, user, time: new Date(time), ...objects });
    }
    view.listeners.emit("invalidation", event);
  }

  private evolved(): Metamodel {
    const { session, edits } = this.view;
    const { merge } = edits;
    const point = { branch: this.commit.branch, position: this.event.position };
    const committed = session.packages.at(point, session.branches);
    if (!merge?.metamodel || edits.isOwn(this.event)) return committed;
    // The merge's own edits name features of the versions that it brings.
    return committed.evolved([], [merge.metamodel]);
  }

  /** Drops the edits that the view's own commit has stored. Returns the states that listeners have seen so far. */
  private acceptOwnEdits(): Map<Handle, State> {
    const { view } = this;
    const edited = new Map<Handle, State>();
    if (!view.edits.pending) return edited;
    view.edits.pending.event = this.event;
    const committed = view.edits.pending.only ?? view.objects.touched;
    if (view.listeners.has("change"))
      for (const x of committed) if (x.attached && x.loaded) edited.set(x, x.current as State);
    for (const handle of committed) if (handle.removed) this.changes.delete(handle);
    view.edits.accept(committed);
    view.edits.pending.sent?.accept();
    return edited;
  }
}

function revisionAfter(before: Revision | undefined, change: Change & Limited): Revision & Limited {
  const revision = applyChange(before, change);
  return change.access ? { ...revision, access: change.access } : revision;
}

function changesPath({ class: type, deltas }: Change): boolean {
  return deltas.some(({ feature }) => feature === NAME || (feature === CONTAINER && type?.isA(NODE_CLASS)));
}
