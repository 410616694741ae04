/**
 * Finds the entries of a list to which one side has given another value: a single-valued member of a feature map that
 * was set, or a URI that became a reference (LINK-1). An alignment sees this as a removal and an insertion, which would
 * undo what the other side did with the entry.
 */
import type { Delta } from "../changes/change.js";
import { asList } from "../changes/diff.js";
import { linkOf } from "../changes/links.js";
import { commonEnds } from "../changes/list-alignment.js";
import { applyEdits, invertEdits } from "../changes/list-edits.js";
import type { Feature } from "../core/types.js";
import { Entry, ExternalReference, valueKey, type Slot, type Value } from "../core/value.js";
import { memberOf } from "./members.js";
import { align, gapsOf, INSERTED, type Alignment } from "./traces.js";

export interface Replacements {
  /** The new values, by the index of their entries in the base. */
  readonly values: Map<number, Value>;
  /** The entries that the list should have according to one side, and should lack according to the other. */
  readonly contested: Value[];
}

/** What a side did with those URIs of one reference that it no longer has. */
interface Linking {
  /** The reference that replaced each URI, by the URI's index in the base. */
  readonly pairs: Map<number, Value>;
  /**
   * The unpaired URIs, and the side's unpaired new references. Any of those references may stand for any of the URIs.
   */
  readonly uris: Set<number>;
  readonly links: Value[];
}

/** A side's whole list, and the deltas that led to it, one for each commit. */
export interface ListHistory {
  readonly slot: Slot;
  readonly deltas: readonly Delta[];
}

export function findReplacements(
  list: Feature,
  { old, earlier, later }: { readonly old: readonly Value[] } & Readonly<Record<"earlier" | "later", Alignment>>,
  histories: Readonly<Record<"earlier" | "later", ListHistory>>,
): Replacements {
  const found: Replacements = { values: new Map(), contested: [] };
  if (list.kind === "entry") {
    followMembers(list, old, earlier, later, found);
    followMembers(list, old, later, earlier, found);
  }
  for (const reference of new Set(old.filter(isUri).map((uri) => featureOf(list, uri)))) {
    if (reference.group && !reference.many) continue;
    const byEarlier = linkingOf(list, reference, old, earlier, pastLinks(list, reference, histories.earlier));
    const byLater = linkingOf(list, reference, old, later, pastLinks(list, reference, histories.later));
    followLinks(old, byEarlier, later, byLater, found);
    followLinks(old, byLater, earlier, byEarlier, found);
  }
  return found;
}

function followMembers(
  map: Feature,
  old: readonly Value[],
  side: Alignment,
  other: Alignment,
  found: Replacements,
): void {
  old.forEach((entry, origin) => {
    const member = memberOf(map, entry);
    if (member?.many !== false || side.kept.has(origin) || !other.kept.has(origin)) return;
    const value = side.values.find((x, place) => side.origins[place] === INSERTED && memberOf(map, x) === member);
    if (value !== undefined) found.values.set(origin, value);
  });
}

/**
 * Returns, by the key of each URI, the reference that one of a side's commits put in its place. The side's final state
 * no longer shows this once later commits have moved or removed the references.
 */
function pastLinks(list: Feature, reference: Feature, { slot, deltas }: ListHistory): Map<unknown, Value> {
  const links = new Map<unknown, Value>();
  let after = asList(slot);
  for (const { edits = [] } of deltas.length > 1 ? deltas.toReversed() : []) {
    const before = applyEdits(after, invertEdits(edits));
    if (edits.some(({ kind, values }) => kind === "remove" && values.some(isUri))) {
      const old = before.toArray();
      const { pairs } = linkingOf(list, reference, old, align(old, after.toArray(), commonEnds(before, after)));
      for (const [origin, link] of pairs) links.set(valueKey(old[origin] as Value), link);
    }
    after = before;
  }
  return links;
}

/**
 * Pairs a side's removed URIs with its new references. Those that are not `known` to belong together are paired if a
 * gap has lost as many URIs as it has gained references.
 */
function linkingOf(
  list: Feature,
  reference: Feature,
  old: readonly Value[],
  side: Alignment,
  known: ReadonlyMap<unknown, Value> = new Map(),
): Linking {
  const linking: Linking = { pairs: new Map(), uris: new Set(), links: [] };
  const inserted = new Set(side.values.filter((_, place) => side.origins[place] === INSERTED).map(valueKey));
  const accounted = new Set<unknown>();
  old.forEach((uri, origin) => {
    const link = side.kept.has(origin) ? undefined : known.get(valueKey(uri));
    if (link === undefined) return;
    accounted.add(valueKey(uri)).add(valueKey(link));
    if (inserted.has(valueKey(link))) linking.pairs.set(origin, link);
  });
  const isOpen = (value: Value): boolean => featureOf(list, value) === reference && !accounted.has(valueKey(value));
  const gaps = gapsOf(side, old.length);
  let uris: number[] = [];
  for (let gap = 0; gap <= old.length; gap++) {
    if (gap < old.length && !side.inPlace.has(gap)) {
      if (!side.kept.has(gap) && isUri(old[gap] as Value) && isOpen(old[gap] as Value)) uris.push(gap);
      continue;
    }
    const links = (gaps.get(gap) ?? [])
      .filter((place) => side.origins[place] === INSERTED)
      .map((place) => side.values[place] as Value)
      .filter((value) => isOpen(value) && linkOf(list, value));
    if (links.length === uris.length) uris.forEach((origin, index) => linking.pairs.set(origin, links[index] as Value));
    else {
      for (const origin of uris) linking.uris.add(origin);
      for (const link of links) linking.links.push(link);
    }
    uris = [];
  }
  return linking;
}

/**
 * Applies one side's linking to the other side's edits. States cannot distinguish a URI that was linked from one that
 * somebody replaced with another object. That does not matter for the entry's position, so a move is followed. It does
 * matter for a removal, which is therefore contested.
 */
function followLinks(
  old: readonly Value[],
  linking: Linking,
  other: Alignment,
  byOther: Linking,
  { values, contested }: Replacements,
): void {
  const shared = new Set([...byOther.pairs.values(), ...byOther.links].map(valueKey));
  for (const [origin, link] of linking.pairs) {
    if (shared.has(valueKey(link))) continue;
    if (other.kept.has(origin)) values.set(origin, link);
    else contested.push(link);
  }

  const links = linking.links.filter((link) => !shared.has(valueKey(link)));
  const uris = [...linking.uris].filter((origin) => !byOther.pairs.has(origin));
  const gaps = gapsOf(other, old.length);
  const isDisturbed = (origin: number): boolean =>
    !other.inPlace.has(origin) || (gaps.has(origin) && linking.uris.has(origin - 1));
  if (links.length === 0 || !uris.some(isDisturbed)) return;
  for (const origin of uris) contested.push(old[origin] as Value);
  for (const link of links) contested.push(link);
}

export function isUri(value: Value): boolean {
  return (value instanceof Entry ? value.value : value) instanceof ExternalReference;
}

function featureOf(list: Feature, value: Value): Feature {
  return value instanceof Entry ? value.feature : list;
}
