import {
  CONTAINER,
  Draft,
  indexOfValue,
  invertEdits,
  linkOf,
  listOf,
  RESOURCE,
  sameValue,
  singleOf,
  type Delta,
  type Feature,
  type Link,
  type ListEdit,
  type Value,
} from "@orrery/model";
import type { Handle, Owner } from "./handle.js";
import { settle } from "./subtrees.js";

/** Writes to drafts, unchecked. What they attach or remove follows at the end, and only then do listeners hear. */
export class Writes {
  readonly views = new Set<Owner>();
  protected readonly placed = new Set<Handle>();
  private readonly done: [Handle, Delta][] = [];

  publish(): void {
    for (const handle of this.placed) settle(handle);
    for (const view of this.views) view.afterEdit(this.done);
  }

  /** In the place of `publish`. */
  undo(): void {
    for (const [handle, delta] of this.done.toReversed()) {
      if (!delta.edits) handle.draft?.set(delta.feature, delta.oldValue);
      else handle.draft?.apply({ ...delta, edits: invertEdits(delta.edits), unset: delta.wasUnset });
    }
  }

  /** Takes one end of a link out of its object, if it is there. */
  dropEnd(handle: Handle, { feature, value }: Link<Handle>): void {
    const state = handle.read();
    if (feature.many) {
      const index = indexOfValue(listOf(state, feature), value);
      if (index >= 0) this.editList(handle, feature, { kind: "remove", index, values: [value], to: 0 });
    } else if (sameValue(singleOf(state, feature), value)) this.write(handle, feature, null);
  }

  protected write(handle: Handle, feature: Feature, value: Value | undefined): void {
    const draft = this.draftOf(handle);
    this.done.push([handle, { feature, value, oldValue: singleOf(draft, feature) }]);
    draft.set(feature, value);
    if (feature === CONTAINER || feature === RESOURCE) this.placed.add(handle);
  }

  protected editList(handle: Handle, feature: Feature, edit: ListEdit): void {
    const draft = this.draftOf(handle);
    const wasUnset = feature.unsettable && draft.values[draft.class.slotOf(feature)] === undefined;
    draft.edit(feature, edit);
    this.done.push([handle, { feature, edits: [edit], unset: false, wasUnset }]);
  }

  protected draftOf(handle: Handle): Draft {
    if (handle.view) {
      this.views.add(handle.view);
      handle.view.objects.touch(handle);
    }
    return (handle.draft ??= new Draft(handle.read()));
  }
}

export function singleLink(handle: Handle, feature: Feature): Link<Handle> | undefined {
  return linkOf<Handle>(feature, singleOf(handle.read(), feature));
}
