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

/** The two features that say where an object is: its container, and the resource that it is a root of. */
export const PLACEMENT: readonly Feature[] = [CONTAINER, RESOURCE];

/**
 * Edits a model that may be inconsistent. During a conflict, the two ends of a reference may disagree, and one of them
 * may be deleted. Unlike `Edit`, this class checks nothing. It accepts each end as it finds it, and leaves the ends
 * that it touches in agreement.
 */
export class ConflictEdit extends Writes {
  /** The objects whose container or resource this edit has changed. */
  get moved(): Handle[] {
    return [...new Set(this.placed)];
  }

  /** Removes both ends of a link, as far as they exist and can be read. */
  disconnect(source: Handle, link: Link<Handle>): void {
    const end = otherEnd(source, link);
    if (isOpen(source)) this.dropEnd(source, link);
    if (end && isOpen(link.target)) this.dropEnd(link.target, end);
  }

  /** Adds both ends of a link. If an end is single-valued, the link that it held before is removed. */
  connect(source: Handle, link: Link<Handle>): void {
    const end = otherEnd(source, link);
    this.putEnd(source, link);
    if (end && isOpen(link.target)) this.putEnd(link.target, end);
  }

  /**
   * Gives a feature a new value or list. `rivals` are other states of the object, such as the committed one. Their
   * links are removed too, because the targets may still hold the other ends.
   */
  assign(handle: Handle, feature: Feature, slot: Slot, rivals: readonly (State | undefined)[] = []): void {
    if (feature.group) return this.assignMember(handle, feature, slot as Value | undefined, rivals);
    const valuesOf = (x: Slot): Value[] => {
      if (feature.many) return asList(x).toArray();
      return x === undefined ? [] : [x as Value];
    };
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

  /** Removes the entries of a list, or of one member of a feature map, that the state `model` does not have. */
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
    this.placed.push(handle);
  }

  /** Drops the object's end of each two-way link whose target passes `partners` and does not hold the other end. */
  dropLooseEnds(handle: Handle, partners: (target: Handle) => boolean): void {
    for (const link of linksOf<Handle>(handle.read())) {
      const end = isOpen(link.target) && partners(link.target) && otherEnd(handle, link);
      if (end && !holdsValue(link.target.read(), end)) this.dropEnd(handle, link);
    }
  }

  /** Assigns a single-valued member of a feature map. */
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

  /** Adds one end of a link. In a list, the entry returns to its committed index if it had one. */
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

/** Returns whether an object's values can be read. */
function isOpen({ loaded, hidden }: Handle): boolean {
  return loaded && !hidden;
}
