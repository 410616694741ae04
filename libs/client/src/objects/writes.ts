import {
  CONTAINER,
  Draft,
  holdsValue,
  indexOfValue,
  invertEdits,
  linkOf,
  listOf,
  RESOURCE,
  singleOf,
  type Delta,
  type Feature,
  type Link,
  type ListEdit,
  type Value,
} from "@orrery/model";
import type { Handle, Owner } from "./handle.js";
import { updateAttachment } from "./subtrees.js";

/**
 * Writes to drafts without checking anything, and records each write. `publish` then attaches or removes the subtrees
 * that have moved, and notifies the listeners.
 */
export class Writes {
  // An edit is made for each assignment, and arrays cost far less to create than sets.
  readonly views: Owner[] = [];
  /** The objects whose container or resource was written. One may be listed twice. */
  protected readonly placed: Handle[] = [];
  private readonly done: [Handle, Delta][] = [];

  publish(): void {
    for (const handle of this.placed) updateAttachment(handle);
    for (const view of this.views) view.afterEdit(this.done);
  }

  /** Reverses the writes. Call it instead of `publish`. */
  undo(): void {
    for (const [handle, delta] of this.done.toReversed()) {
      if (!delta.edits) handle.draft?.set(delta.feature, delta.oldValue);
      else handle.draft?.apply({ ...delta, edits: invertEdits(delta.edits), unset: delta.wasUnset });
    }
  }

  /** Takes one end of a link out of its object, if it is there. */
  dropEnd(handle: Handle, link: Link<Handle>): void {
    const { feature, value } = link;
    const state = handle.read();
    if (feature.many) {
      const index = indexOfValue(listOf(state, feature), value);
      if (index >= 0) this.editList(handle, feature, { kind: "remove", index, values: [value], to: 0 });
    } else if (holdsValue(state, link)) this.write(handle, feature, null);
  }

  protected write(handle: Handle, feature: Feature, value: Value | undefined): void {
    const draft = this.draftOf(handle);
    this.done.push([handle, { feature, value, oldValue: singleOf(draft, feature) }]);
    draft.set(feature, value);
    if (feature === CONTAINER || feature === RESOURCE) this.placed.push(handle);
  }

  protected editList(handle: Handle, feature: Feature, edit: ListEdit): void {
    const draft = this.draftOf(handle);
    const wasUnset = feature.unsettable && draft.values[draft.class.slotOf(feature)] === undefined;
    draft.edit(feature, edit);
    this.done.push([handle, { feature, edits: [edit], unset: false, wasUnset }]);
  }

  protected draftOf(handle: Handle): Draft {
    if (handle.view) {
      if (!this.views.includes(handle.view)) this.views.push(handle.view);
      handle.view.objects.touch(handle);
    }
    handle.draft ??= new Draft(handle.read());
    return handle.draft;
  }
}

export function singleLink(handle: Handle, feature: Feature): Link<Handle> | undefined {
  return linkOf<Handle>(feature, singleOf(handle.read(), feature));
}
