/**
 * Two sets of edits that meet: in a transaction, in the store, in a merge or in an import. The oracles do not work out
 * what the result must be, as the product's merge does. They check it against what each side did, one fact at a time.
 */
import { containerOf, lineOf, resourceOf, type Picture } from "../picture.js";

/** A conflict that was reported and settled. */
export interface Settled {
  readonly object: string;
  /** Null: it is about the whole object. */
  readonly feature: string | null;
  readonly kind: string;
  readonly side: "mine" | "theirs" | { readonly value: string };
}

export interface Meeting {
  readonly base: Picture;
  readonly mine: Picture;
  readonly theirs: Picture;
  readonly result: Picture;
  readonly settled: readonly Settled[];
  /** What I have removed, as it was just before. It may have edits, which come back if it does. */
  readonly removed?: Picture | undefined;
  /** Other states that the product may count their edits from: commits on their way, or further common ancestors. */
  readonly between: readonly Picture[];
  /** Whether `between` has further common ancestors, from which my edits may be counted too. */
  readonly crissCross?: boolean;
}

export const statesOf = ({ base, mine, theirs, between }: Meeting): Picture[] => [base, mine, theirs, ...between];

/** Whether some state lacks an object that an earlier one has. */
export function wasDeleted({ base, mine, theirs, between, crissCross }: Meeting, id: string): boolean {
  const way = [base, ...between, theirs];
  const first = way.findIndex((picture) => picture.has(id));
  if (first < 0) return false;
  return way.slice(first).some((picture) => !picture.has(id)) || ((first === 0 || !!crissCross) && !mine.has(id));
}

/** The deleted objects that come back, or go for good, together with this one: those above and below it. */
export function deletedWith(meeting: Meeting, id: string): Set<string> {
  const cluster = new Set([id]);
  for (const each of cluster) {
    for (const picture of statesOf(meeting)) {
      for (const { id: other } of picture.values()) {
        const isNear = lineOf(picture, each).has(other) || lineOf(picture, other).has(each);
        if (isNear && wasDeleted(meeting, other)) cluster.add(other);
      }
    }
  }
  return cluster;
}

/** Whether a settled conflict was about the deletion of this object: it named it, its contents or a reference to it. */
export function deletionWasContested(meeting: Meeting, id: string): boolean {
  if (meeting.settled.length === 0) return false;
  const cluster = deletedWith(meeting, id);
  return meeting.settled.some(({ object }) => {
    if (cluster.has(object)) return true;
    return [...statesOf(meeting), meeting.removed ?? meeting.mine].some((picture) => {
      const held = Object.values(picture.get(object)?.values ?? {}).flat();
      return [...held, ...lineOf(picture, object)].some((other) => cluster.has(other));
    });
  });
}

/** Whether a settled conflict was about where this object is. */
export function placeWasContested(meeting: Meeting, id: string): boolean {
  const states = statesOf(meeting);
  const places = states.flatMap((picture) => picture.get(id)?.container || []);
  return meeting.settled.some(({ object, feature, kind }) => {
    if (object === id) return feature === null || feature.startsWith("$") || kind !== "value";
    if (kind === "cycle")
      return states.some((picture) => lineOf(picture, object).has(id) || lineOf(picture, id).has(object));
    if (feature === null && kind === "object")
      return states.some((picture) => [containerOf(picture.get(id)), resourceOf(picture, id)].includes(object));
    // Rivals for a container that takes one child.
    const rivalled = states.flatMap((picture) => picture.get(object)?.container ?? []);
    return places.some(
      (place) => place === `${object} ${feature}` || (place.endsWith(" detail") && rivalled.includes(place)),
    );
  });
}
