/**
 * Handles leftovers. Settling a conflict brings back old state: a deleted object with its references, or the place that
 * an object had before a move that lost. Nobody asked for those links, so they must not undo what the other side did at
 * their far ends. Such a link that no longer fits is a leftover, and is removed.
 */
import { CONTAINER, CONTENTS, NODE_CLASS, RESOURCE } from "../core/built-in.js";
import { linkOf, otherEnd, type Link } from "../changes/links.js";
import { containerOf, listOf, parentOf, singleOf, type Revision } from "../core/revision.js";
import { indexOfValue, sameValue, type Value } from "../core/value.js";
import { hasRoomFor, holdsValue } from "./members.js";
import type { Result } from "./result.js";
import type { Side } from "./sides.js";

/**
 * Returns a function that removes a flawed link, if the link is a leftover. Both of its objects must have been fetched
 * from the base and from both sides.
 */
export async function asLeftover(result: Result, id: string, link: Link): Promise<(() => void) | undefined> {
  const pin = result.pinOf(id, link.feature, link.value) ?? result.pinOf(id);
  const end = otherEnd(id, link);
  const isNamed = pin?.conflict.kind === "OBJECT" && pin.conflict.id === id;
  if (!pin?.side || isNamed || !holdsValue(result.on("base", id), link)) return undefined;
  const other = result.get(link.target);
  if (other ? end && result.pinOf(link.target, end.feature, end.value) : result.pinOf(link.target)) return undefined;

  if (link.feature === CONTAINER || link.feature === RESOURCE) {
    // A restored object also restores its deleted containers.
    const fits = other ? !end || hasRoomFor(other, end) : result.pinOf(id) !== undefined;
    return fits ? undefined : asRoot(result, pin.side, id);
  }
  const holdsChild = link.reference.containment || link.reference === CONTENTS;
  let fits = holdsChild;
  if (other && end) fits = holdsChild ? !hasMovedAway(result, other, end) : hasRoomFor(other, end);
  return fits ? undefined : () => drop(result, id, link);
}

/** Returns a function that removes an old placement, if that has created a containment cycle. */
export async function leftoverInCycle(result: Result, members: readonly string[]): Promise<(() => void) | undefined> {
  for (const id of members) {
    const pin = result.pinOf(id, CONTAINER) ?? result.pinOf(id);
    const place = { feature: CONTAINER, value: singleOf(result.get(id) as Revision, CONTAINER) as Value };
    if (pin?.side && pin.conflict.kind !== "CYCLE" && holdsValue(result.on("base", id), place)) {
      return asRoot(result, pin.side, id);
    }
  }
  return undefined;
}

/** Whether a child has moved elsewhere. One that was already a root of another resource has only lost its container. */
function hasMovedAway(result: Result, child: Revision, end: Link): boolean {
  if (parentOf(child) === undefined) return false;
  if (end.feature === RESOURCE || containerOf(child) !== undefined) return true;
  const base = result.on("base", child.id);
  return !base || !sameValue(singleOf(base, RESOURCE), singleOf(child, RESOURCE));
}

function drop(result: Result, id: string, { feature, value }: Link): void {
  const state = result.get(id) as Revision;
  const list = feature.many ? listOf(state, feature) : undefined;
  result.setSlot(state, feature, list ? list.splice(indexOfValue(list, value), 1) : null);
}

/**
 * Returns a function that makes an object a root of its old resource, so that it is not lost when its old place is gone
 * or taken.
 */
async function asRoot(result: Result, side: Side, id: string): Promise<(() => void) | undefined> {
  let above = result.on(side, id);
  if (!above || above.class.isA(NODE_CLASS)) return undefined;
  while (above && !above.class.isA(NODE_CLASS)) {
    const parent = parentOf(above) as string;
    await result.fetch([parent], ["source", "target"]);
    above = result.on(side, parent);
  }
  const resource = above && result.get(above.id);
  if (!resource) return undefined;
  return () => {
    const place = linkOf(CONTAINER, singleOf(result.get(id) as Revision, CONTAINER));
    const end = place && otherEnd(id, place);
    if (end && holdsValue(result.get(place.target), end)) drop(result, place.target, end);
    result.setSlot(result.get(id) as Revision, CONTAINER, undefined);
    if (singleOf(result.get(id) as Revision, RESOURCE) !== undefined) return;
    result.setSlot(result.get(id) as Revision, RESOURCE, resource.id);
    const roots = listOf(resource, CONTENTS);
    if (roots.indexOf(id) < 0) result.setSlot(resource, CONTENTS, roots.splice(roots.length, 0, [id]));
  };
}
