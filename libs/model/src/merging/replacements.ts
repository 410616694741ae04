/**
 * Finds the entries of a list that one side has given another value: a single-valued member of a feature map that was
 * set, or a URI that became a reference (LINK-1). To an alignment that is a removal and an insertion, which would undo
 * what the other side did with the entry.
 */
import { linkOf } from "../links.js";
import type { Feature } from "../types.js";
import { Entry, ExternalReference, valueKey, type Value } from "../value.js";
import { memberOf } from "./members.js";
import { gapsOf, INSERTED, type Alignment } from "./traces.js";

export interface Replacements {
  /** The new values, by the index of their entries in the base. */
  readonly values: Map<number, Value>;
  /** The entries that the list should have according to one side, and lack according to the other. */
  readonly contested: Value[];
}

export function findReplacements(list: Feature, old: readonly Value[], sides: [Alignment, Alignment]): Replacements {
  const found: Replacements = { values: new Map(), contested: [] };
  const references = new Set(old.flatMap((value) => (isUri(value) ? featureOf(list, value) : [])));
  for (const [side, other] of [sides, sides.toReversed() as typeof sides]) {
    if (list.kind === "entry") findSetMembers(list, old, side, other, found);
    for (const reference of references) {
      if (reference.many || !reference.group) findLinked(list, reference, old, side, other, found);
    }
  }
  return found;
}

function findSetMembers(map: Feature, old: readonly Value[], side: Alignment, other: Alignment, found: Replacements): void {
  old.forEach((entry, origin) => {
    const member = memberOf(map, entry);
    if (member?.many !== false || side.kept.has(origin) || !other.kept.has(origin)) return;
    const value = side.values.find((x, place) => side.origins[place] === INSERTED && memberOf(map, x) === member);
    if (value !== undefined) found.values.set(origin, value);
  });
}

/**
 * States do not tell a URI that was linked from one that somebody replaced with another object. The difference does not
 * matter to the entry's place, so a move is followed. It does matter to a removal, which is therefore contested.
 */
function findLinked(
  list: Feature,
  reference: Feature,
  old: readonly Value[],
  side: Alignment,
  other: Alignment,
  { values, contested }: Replacements,
): void {
  const isOwn = (value: Value): boolean => featureOf(list, value) === reference;
  const isNewLink = (place: number): boolean => {
    const value = side.values[place] as Value;
    return side.origins[place] === INSERTED && isOwn(value) && linkOf(list, value) !== undefined;
  };
  const added = new Set(other.values.filter((_, place) => other.origins[place] === INSERTED).map(valueKey));
  const gaps = gapsOf(side, old.length);
  const unpaired = { uris: new Set<number>(), links: [] as Value[] };
  let uris: number[] = [];
  for (let gap = 0; gap <= old.length; gap++) {
    if (gap < old.length && !side.inPlace.has(gap)) {
      if (!side.kept.has(gap) && isUri(old[gap] as Value) && isOwn(old[gap] as Value)) uris.push(gap);
      continue;
    }
    const links = (gaps.get(gap) ?? []).filter(isNewLink).map((place) => side.values[place] as Value);
    if (links.length === uris.length) {
      uris.forEach((origin, index) => {
        const link = links[index] as Value;
        if (added.has(valueKey(link))) return;
        if (other.kept.has(origin)) values.set(origin, link);
        else contested.push(link);
      });
    } else {
      for (const origin of uris) unpaired.uris.add(origin);
      for (const link of links) if (!added.has(valueKey(link))) unpaired.links.push(link);
    }
    uris = [];
  }

  // Any of these references may stand for any of these URIs, so no edit of the other side among them can be followed.
  const otherGaps = gapsOf(other, old.length);
  const isDisturbed = (origin: number): boolean =>
    !other.inPlace.has(origin) || (otherGaps.has(origin) && unpaired.uris.has(origin - 1));
  if (unpaired.links.length === 0 || ![...unpaired.uris].some(isDisturbed)) return;
  for (const origin of unpaired.uris) contested.push(old[origin] as Value);
  for (const link of unpaired.links) contested.push(link);
}

function isUri(value: Value): boolean {
  return (value instanceof Entry ? value.value : value) instanceof ExternalReference;
}

function featureOf(list: Feature, value: Value): Feature {
  return value instanceof Entry ? value.feature : list;
}
