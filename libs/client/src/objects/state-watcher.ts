import type { Handle, Owner } from "./handle.js";
import { instanceOf } from "./instance.js";
import type { ObjectState } from "./model-object.js";

/** The states in which an object counts as registered in its view. */
const HELD: readonly ObjectState[] = ["NEW", "CLEAN", "DIRTY", "CONFLICT"];

/**
 * Raises the events about the states of objects. A state is normally computed on demand, so a view creates this class
 * to remember the previous states only once somebody listens.
 */
export class StateWatcher {
  static readonly EVENTS: readonly PropertyKey[] = ["state", "registration", "attach", "detach"];

  private readonly known = new WeakMap<Handle, ObjectState>();
  private readonly heldIds = new Set<string>();
  private readonly noted = new Set<Handle>();

  /** `handles` are all the handles that the view has now. */
  constructor(
    private readonly view: Owner,
    handles: readonly Handle[],
  ) {
    for (const handle of handles) {
      this.known.set(handle, handle.state);
      if (HELD.includes(handle.state)) this.heldIds.add(handle.id);
    }
  }

  /** Records that the states of these objects may have changed. */
  note(handles: Iterable<Handle>): this {
    for (const handle of handles) this.noted.add(handle);
    return this;
  }

  /** Raises the events for the noted objects whose states did change. Call it once the view is consistent again. */
  report(cause?: "edit"): void {
    const { listeners } = this.view;
    for (const handle of this.noted) {
      this.noted.delete(handle);
      const mine = handle.view === this.view;
      const wasProxy = mine && (handle.base || !handle.draft);
      const oldState = this.known.get(handle) ?? (wasProxy ? "PROXY" : "TRANSIENT");
      const newState = mine ? handle.state : "TRANSIENT";
      if (oldState === newState) continue;
      this.known.set(handle, newState);
      const { id } = handle;
      const object = instanceOf(handle);
      const held = HELD.includes(newState);
      if (held) this.heldIds.add(id);
      else this.heldIds.delete(id);
      listeners.emit("state", { object, oldState, newState });
      if (held === HELD.includes(oldState)) continue;
      listeners.emit("registration", { kind: held ? "enter" : "leave", id, object });
      if (cause === "edit") listeners.emit(held ? "attach" : "detach", { object });
    }
  }

  collected(id: string): void {
    if (this.heldIds.delete(id)) this.view.listeners.emit("registration", { kind: "evict", id });
  }
}
