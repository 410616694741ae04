/**
 * Links are the stored values of references. This file finds a value's target, and the value at the target's opposite
 * end.
 */
import { CONTAINER, NODES, UNWRITTEN } from "../core/built-in.js";
import type { Delta } from "./change.js";
import type { State } from "../core/revision.js";
import { Sequence } from "../core/sequence.js";
import type { Feature } from "../core/types.js";
import { Entry, isObject, type ObjectHandle, type Value } from "../core/value.js";

/** One stored value of a feature that points to an object in the repository. */
export interface Link<T = string> {
  /** The feature whose slot holds `value`. */
  readonly feature: Feature;
  readonly value: Value;
  /** The reference that the value belongs to. In a feature map, this is the entry's feature. */
  readonly reference: Feature;
  readonly target: T;
}

/**
 * Returns the feature and the value under which a value is stored. A member of a feature map is stored as an entry of
 * the map.
 */
export function storedAs(feature: Feature, value: Value): { feature: Feature; value: Value } {
  return feature.group ? { feature: feature.group, value: new Entry(feature, value) } : { feature, value };
}

export function linkOf<T extends string | ObjectHandle = string>(
  feature: Feature,
  value: Value | undefined,
): Link<T> | undefined {
  if (!mayLink(feature) || value === undefined) return undefined;
  const entry = value instanceof Entry ? value : undefined;
  const target = entry ? entry.value : value;
  if ((entry?.feature ?? feature).kind !== "reference" || !isObject(target)) return undefined;
  return { feature, value, reference: entry && feature !== CONTAINER ? entry.feature : feature, target: target as T };
}

/** Returns the link that the target holds back to `source`, or undefined if the link is one-way. */
export function otherEnd<T extends string | ObjectHandle>(source: T, link: Link<T>): Link<T> | undefined {
  const { reference } = link;
  if (reference.containment) {
    return { feature: CONTAINER, value: new Entry(reference, source), reference: CONTAINER, target: source };
  }
  const other = reference === CONTAINER ? (link.value as Entry).feature : reference.opposite;
  if (!other || other === NODES || !(other.stored || other.group)) return undefined;
  const { feature, value } = storedAs(other, source);
  return { feature, value, reference: other, target: source };
}

export function isOneWay({ reference }: Link<unknown>): boolean {
  const { containment, opposite } = reference;
  return !containment && reference !== CONTAINER && !opposite?.stored && !opposite?.group;
}

export function linksOf<T extends string | ObjectHandle = string>(state: State): Link<T>[] {
  const links: Link<T>[] = [];
  state.class.slots.forEach((feature, index) => {
    const slot = state.values[index];
    if (slot === undefined || !mayLink(feature)) return;
    for (const value of slot instanceof Sequence ? slot : [slot]) {
      const link = linkOf<T>(feature, value);
      if (link) links.push(link);
    }
  });
  return links;
}

/** Returns the links that the deltas add ("insert") or remove ("remove"). */
export function changedLinks<T extends string | ObjectHandle = string>(
  deltas: readonly Delta[],
  kind: "insert" | "remove",
): Link<T>[] {
  const links: Link<T>[] = [];
  const add = (feature: Feature, value: Value | undefined): void => {
    const link = linkOf<T>(feature, value);
    if (link) links.push(link);
  };
  for (const delta of deltas) {
    if (!mayLink(delta.feature)) continue;
    if (!delta.edits) add(delta.feature, kind === "insert" ? delta.value : delta.oldValue);
    else for (const edit of delta.edits) if (edit.kind === kind) for (const x of edit.values) add(delta.feature, x);
  }
  return links;
}

function mayLink(feature: Feature): boolean {
  return feature.kind === "reference" || (feature.kind === "entry" && feature !== UNWRITTEN);
}
