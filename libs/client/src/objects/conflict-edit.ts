import {
  asList,
  CONTAINER,
  diffLists,
  holdsValue,
  indexOfValue,
  linkOf,
  linksOf,
  listOf,
  otherEnd,
  recordsMoves,
  RESOURCE,
  sameValue,
  singleLinkOf,
  singleOf,
  valueKey,
  withMember,
  withoutAdditions,
  type Feature,
  type Link,
  type Sequence,
  type Slot,
  type State,
  type Value,
} from "@orrery/model";
import type { Handle } from "./handle.js";
import { Writes } from "./writes.js";

export const PLACEMENT: readonly Feature[] = [CONTAINER, RESOURCE];

/**
 * Edits for a model that is not whole. In a conflict, the two ends of a reference may disagree, and one may be deleted.
 * These edits take each end as they find it, and leave the ends that they touch in agreement.
 */
export class ConflictEdit extends Writes {
  /** The objects whose place it has changed. */
  get moved(): Handle[] {
    return [...this.placed];
  }

  disconnect(source: Handle, link: Link<Handle>): void {
    const end = otherEnd(source, link);
    if (isOpen(source)) this.dropEnd(source, link);
    if (end && isOpen(link.target)) this.dropEnd(link.target, end);
  }

  /** What either end held before gives way. */
  connect(source: Handle, link: Link<Handle>): void {
    const end = otherEnd(source, link);
    this.putEnd(source, link);
    if (end && isOpen(link.target)) this.putEnd(link.target, end);
  }

  /** `rivals` are states of the object whose other ends may still be around. */
  assign(handle: Handle, feature: Feature, slot: Slot, rivals: readonly (State | undefined)[] = []): void {
    if (feature.group) return this.assignMember(handle, feature, slot as Value | undefined, rivals);
    const valuesOf = (x: Slot): Value[] => (feature.many ? asList(x).toArray() : x === undefined ? [] : [x as Value]);
    const linksIn = (x: Slot): Link<Handle>[] => valuesOf(x).flatMap((value) => linkOf<Handle>(feature, value) ?? []);
    const wanted = new Set(valuesOf(slot).map(valueKey));
    for (const state of [handle.read(), ...rivals]) {
      for (const link of linksIn(state?.values[state.class.slotOf(feature)])) {
        if (!wanted.has(valueKey(link.value))) this.disconnect(handle, link);
      }
    }
    if (feature.many) {
      this.writeList(handle, feature, asList(slot));
      this.draftOf(handle).set(feature, slot);
    } else if (!sameValue(singleOf(handle.read(), feature), slot as Value | undefined)) {
      this.write(handle, feature, slot as Value | undefined);
    }
    for (const link of linksIn(slot)) this.connect(handle, link);
  }

  /** Takes out of a list, or out of one member of a feature map, what `model` does not have there. */
  dropAdditions(handle: Handle, feature: Feature, model: State): void {
    const stored = feature.group ?? feature;
    const list = listOf(handle.read(), stored);
    const trimmed = withoutAdditions(list, feature, listOf(model, stored));
    const kept = new Set(trimmed.toArray().map(valueKey));
    this.writeList(handle, stored, trimmed);
    for (const value of list) {
      const link = kept.has(valueKey(value)) ? undefined : linkOf<Handle>(stored, value);
      if (link) this.disconnect(handle, link);
    }
  }

  move(handle: Handle, feature: Feature, index: number, to: number): void {
    const values = listOf(handle.read(), feature).slice(index, index + 1);
    if (index !== to) this.editList(handle, feature, { kind: "move", index, values, to });
  }

  /** Gives an object the container and the resource that it has in a state. */
  place(handle: Handle, state: State, rivals: readonly (State | undefined)[] = []): void {
    for (const feature of PLACEMENT) this.assign(handle, feature, singleOf(state, feature), rivals);
    this.placed.add(handle);
  }

  /** Drops an object's end of each two-way link that one of `partners` does not return. */
  dropLooseEnds(handle: Handle, partners: (target: Handle) => boolean): void {
    for (const link of linksOf<Handle>(handle.read())) {
      const end = isOpen(link.target) && partners(link.target) && otherEnd(handle, link);
      if (end && !holdsValue(link.target.read(), end)) this.dropEnd(handle, link);
    }
  }

  /** Of a single-valued member of a feature map. */
  private assignMember(
    handle: Handle,
    member: Feature,
    value: Value | undefined,
    rivals: readonly (State | undefined)[],
  ): void {
    const map = member.group as Feature;
    const old = [handle.read(), ...rivals].flatMap((state) => (state && singleLinkOf<Handle>(state, member)) ?? []);
    this.writeList(handle, map, withMember(listOf(handle.read(), map), member, value));
    for (const link of old) if (link.target !== value) this.disconnect(handle, link);
    const link = singleLinkOf<Handle>(handle.read(), member);
    if (link) this.connect(handle, link);
  }

  private writeList(handle: Handle, feature: Feature, list: Sequence<Value>): void {
    for (const edit of diffLists(listOf(handle.read(), feature), list, recordsMoves(feature))) {
      this.editList(handle, feature, edit);
    }
  }

  private putEnd(handle: Handle, link: Link<Handle>): void {
    const { feature, value, reference } = link;
    if (holdsValue(handle.read(), link)) return;
    const displaced = reference.many ? undefined : singleLinkOf<Handle>(handle.read(), reference);
    if (displaced) this.disconnect(handle, displaced);
    if (!feature.many) return this.write(handle, feature, value);
    const { length } = listOf(handle.read(), feature);
    const committed = handle.base ? indexOfValue(listOf(handle.base, feature), value) : -1;
    const index = committed < 0 ? length : Math.min(committed, length);
    this.editList(handle, feature, { kind: "insert", index, values: [value], to: 0 });
  }
}

function isOpen({ loaded, hidden }: Handle): boolean {
  return loaded && !hidden;
}
