import {
  asList,
  CONTAINER,
  diffLists,
  indexOfValue,
  linkOf,
  linksOf,
  listOf,
  otherEnd,
  RESOURCE,
  sameValue,
  singleOf,
  valueKey,
  type Feature,
  type Link,
  type Slot,
  type State,
  type Value,
} from "@orrery/model";
import type { Handle } from "./handle.js";
import { hasValue, singleLink, Writes } from "./writes.js";

export const PLACEMENT: readonly Feature[] = [CONTAINER, RESOURCE];

/**
 * Edits for a model that is not whole. In a conflict, the two ends of a reference may disagree, and one may be deleted.
 * These edits take each end as they find it, and leave the ends that they touch in agreement.
 */
export class Mend extends Writes {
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
    const valuesOf = (x: Slot): Value[] => (feature.many ? asList(x).toArray() : x === undefined ? [] : [x as Value]);
    const linksIn = (x: Slot): Link<Handle>[] => valuesOf(x).flatMap((value) => linkOf<Handle>(feature, value) ?? []);
    const wanted = new Set(valuesOf(slot).map(valueKey));
    for (const state of [handle.read(), ...rivals]) {
      for (const link of linksIn(state?.values[state.class.slotOf(feature)])) {
        if (!wanted.has(valueKey(link.value))) this.disconnect(handle, link);
      }
    }
    if (feature.many) {
      for (const edit of diffLists(listOf(handle.read(), feature), asList(slot), feature.unique)) {
        this.editList(handle, feature, edit);
      }
      this.draftOf(handle).set(feature, slot);
    } else if (!sameValue(singleOf(handle.read(), feature), slot as Value | undefined)) {
      this.write(handle, feature, slot as Value | undefined);
    }
    for (const link of linksIn(slot)) this.connect(handle, link);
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
      if (end && !hasValue(link.target.read(), end)) this.dropEnd(handle, link);
    }
  }

  private putEnd(handle: Handle, link: Link<Handle>): void {
    const { feature, value } = link;
    const state = handle.read();
    if (hasValue(state, link)) return;
    if (feature.many) {
      const { length } = listOf(state, feature);
      const committed = handle.base ? indexOfValue(listOf(handle.base, feature), value) : -1;
      const index = committed < 0 ? length : Math.min(committed, length);
      return this.editList(handle, feature, { kind: "insert", index, values: [value], to: 0 });
    }
    const displaced = singleLink(handle, feature);
    if (displaced) this.disconnect(handle, displaced);
    this.write(handle, feature, value);
  }
}

function isOpen({ loaded, hidden }: Handle): boolean {
  return loaded && !hidden;
}
