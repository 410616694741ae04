import {
  applyChange,
  changedLinks,
  CONTAINER,
  CONTENTS,
  decodeChange,
  describeValue,
  Draft,
  peekId,
  rebaseDeltas,
  RESOURCE,
  type Change,
  type Delta,
  type Feature,
  type Revision,
  type State,
} from "@orrery/model";
import type { pb, Problem } from "@orrery/protocol";
import { newId } from "../ids.js";
import type { Handle } from "../objects/handle.js";
import { instanceOf } from "../objects/instance.js";
import type { Contents } from "./contents.js";
import { differences } from "./notifications.js";

/** One commit on its way into a view: first what it needs is worked out, then it is applied in one step. */
export class Invalidation {
  /** Not loaded, and now above a loaded object. */
  readonly containers: string[] = [];
  /** Not loaded, and now inside a loaded object. */
  readonly subtrees: string[] = [];
  private readonly changes = new Map<Handle, Change>();
  private readonly seen: [Handle, Delta][] = [];
  private readonly conflicts: Handle[] = [];

  constructor(
    private readonly view: Contents,
    private readonly event: pb.Event,
    private readonly commit: pb.Commit,
  ) {
    const others = new Map<string, Uint8Array>();
    const proxies: Handle[] = [];
    for (const bytes of commit.changes) {
      const id = peekId(bytes);
      const handle = view.find(id);
      if (handle?.current && handle.deletedAt === 0) this.changes.set(handle, this.decode(bytes));
      else {
        others.set(id, bytes);
        if (handle) proxies.push(handle);
      }
    }
    const above: Handle[] = [];
    // The map grows during the loop, by the new objects inside loaded ones.
    for (const { deltas } of this.changes.values()) {
      for (const { reference, target } of changedLinks<Handle>(deltas, "insert")) {
        if ((target.current && target.deletedAt === 0) || this.changes.has(target)) continue;
        if (reference === CONTAINER || reference === RESOURCE) above.push(target);
        else if (reference.containment || reference === CONTENTS) {
          const bytes = others.get(target.id);
          const change = bytes && this.decode(bytes);
          if (change?.kind === "create") this.changes.set(target, change);
          else this.subtrees.push(target.id);
        }
      }
    }
    for (const handle of above) if (!this.changes.has(handle)) this.containers.push(handle.id);
    for (const handle of proxies.filter((proxy) => !this.changes.has(proxy))) {
      const change = decodeChange(others.get(handle.id) as Uint8Array, view.source.metamodel);
      if (change.kind === "delete") this.changes.set(handle, change);
    }
  }

  get needsLoads(): boolean {
    return this.containers.length + this.subtrees.length > 0;
  }

  apply(loaded: readonly Revision[]): void {
    const { view, event } = this;
    const { pending } = view;
    const own = pending?.request.requestId === event.requestId;
    const edited = new Map<Handle, State>();
    if (pending && own) {
      pending.event = event;
      if (view.listeners.has("change")) for (const x of view.touched) if (x.attached) edited.set(x, x.read());
      for (const handle of view.touched) if (handle.removed) this.changes.delete(handle);
      acceptEdits(view);
    }

    const created: Revision[] = [];
    const changed: Handle[] = [];
    const deleted: Handle[] = [];
    for (const [handle, change] of this.changes) {
      if (change.kind === "delete") deleted.push(this.delete(handle));
      else if (change.kind === "update") changed.push(this.update(handle, change, edited.has(handle)));
      else if (handle.draft) [handle.base, handle.draft] = [applyChange(undefined, change), undefined];
      else created.push(applyChange(undefined, change));
    }
    view.install(created.concat(loaded));
    for (const [handle, before] of edited) this.see(handle, differences(before, handle.current as State));
    if (view.touched.size > 0) this.findBrokenLinks(deleted);

    view.notify(this.seen, true);
    for (const handle of this.conflicts) view.listeners.emit("conflict", { object: instanceOf(handle) });
    if (changed.length + deleted.length > 0 && view.listeners.has("update")) {
      const { position, user, time } = event;
      const objects = { changed: changed.map(instanceOf), deleted: deleted.map(instanceOf) };
      view.listeners.emit("update", { position, user, time: new Date(time), ...objects });
    }
    view.listeners.emit("invalidation", event);
  }

  private decode(bytes: Uint8Array): Change {
    return decodeChange(bytes, this.view.source.metamodel, this.view.resolve);
  }

  private delete(handle: Handle): Handle {
    if (!handle.removed && handle.draft?.changed)
      this.conflict(handle, undefined, "you changed it, and it was deleted");
    if (!handle.conflict) this.view.touched.delete(handle);
    handle.deletedAt = this.event.position;
    handle.removed = false;
    handle.draft = undefined;
    return handle;
  }

  private update(handle: Handle, change: Change, seenAlready: boolean): Handle {
    const { base, draft } = handle;
    if (!base) return handle;
    const mine = draft?.deltas() ?? [];
    handle.base = applyChange(base, change);
    handle.draft = undefined;
    if (handle.removed) this.conflict(handle, change.deltas[0]?.feature, "you removed it, and it was changed");
    if (!draft || mine.length === 0) {
      if (!seenAlready) this.see(handle, change.deltas);
      return handle;
    }
    const { deltas, clashes } = rebaseDeltas(base, change.deltas, mine);
    for (const { earlier, later } of clashes) {
      const { feature } = later;
      const values = { mine: describeValue(feature, later.value), theirs: describeValue(feature, earlier.value) };
      this.conflict(handle, feature, `you set ${values.mine}, and it was set to ${values.theirs}`, values);
    }
    if (this.view.mode === "object") this.conflict(handle, undefined, "you changed it, and it was changed");
    handle.draft = new Draft(handle.base);
    for (const delta of deltas) handle.draft.apply(delta);
    if (this.view.listeners.has("change")) this.see(handle, differences(draft, handle.draft));
    return handle;
  }

  /** Edits of different objects that cannot both stand (INV-9, TX-10). */
  private findBrokenLinks(deleted: readonly Handle[]): void {
    const touched = [...this.view.touched];
    for (const handle of touched.filter(({ removed }) => !removed)) {
      const links = deleted.length > 0 ? changedLinks<Handle>(handle.draft?.deltas() ?? [], "insert") : [];
      for (const { reference, target } of links.filter((link) => link.target.deletedAt > 0)) {
        this.conflict(handle, reference, `it refers to ${target.id}, deleted`, { target: target.id });
      }
      const moved = handle.base && handle.draft?.values[0] !== handle.base.values[0];
      if (moved && handle.parent?.lineage().has(handle)) {
        this.conflict(handle, CONTAINER, "it would contain itself, after a move");
      }
    }
    if (!touched.some(({ removed }) => removed)) return;
    for (const bytes of this.commit.changes) {
      const change = decodeChange(bytes, this.view.source.metamodel);
      for (const link of changedLinks(change.deltas, "insert")) {
        const target = this.view.find(link.target);
        if (target?.removed)
          this.conflict(target, undefined, `you removed it, and ${change.id} was made to refer to it`);
      }
    }
  }

  private conflict(handle: Handle, feature: Feature | undefined, what: string, more: Partial<Problem> = {}): void {
    if (handle.conflict) return;
    const { user, position } = this.event;
    const message = `${handle.toString()}${feature ? `, ${feature.name}` : ""}: ${what} by ${user} in commit ${position}`;
    handle.conflict = { message, object: handle.id, feature: feature?.name, user, position, ...more };
    this.conflicts.push(handle);
  }

  private see(handle: Handle, deltas: readonly Delta[]): void {
    for (const delta of deltas) this.seen.push([handle, delta]);
  }
}

/** The store has taken the local edits: its event replaces them, and what was removed is no longer the view's. */
export function acceptEdits(view: Contents): void {
  for (const handle of view.touched) {
    handle.conflict = undefined;
    if (handle.removed) {
      handle.draft = new Draft(handle.current as State);
      view.release(handle);
      handle.base = undefined;
      handle.removed = false;
      handle.id = newId();
    } else if (handle.base) handle.draft = undefined;
  }
  view.touched.clear();
}
