/** No object vanishes without a deletion, comes back without a conflict, or ends up where nobody put it. */
import { Failure } from "../failure.js";
import { lineOf, resourceOf, type Picture, type Thing } from "../picture.js";
import {
  deletionWasContested,
  placeWasContested,
  statesOf,
  wasDeleted,
  type Meeting,
  type Settled,
} from "./meeting.js";
import { duplicateKeys } from "./wholeness.js";

export function checkObjects(meeting: Meeting): void {
  const { mine, theirs, result } = meeting;
  for (const id of new Set([...statesOf(meeting), result].flatMap((picture) => [...picture.keys()]))) {
    if (wasDeleted(meeting, id)) checkDeleted(meeting, id);
    else if (result.has(id)) checkPlace(meeting, id);
    else if (!mayVanish(meeting, id)) throw new Failure("an object vanished that nobody deleted", id);
  }
  const known = [mine, theirs].flatMap((side) => [...duplicateKeys(side).values()]);
  for (const [key, ids] of duplicateKeys(result)) {
    if (!known.some((others) => ids.some((id) => others.includes(id)))) throw new Failure("a key is there twice", key);
  }
}

function checkDeleted(meeting: Meeting, id: string): void {
  const { base, mine, theirs, result, crissCross, settled } = meeting;
  const keepsRemoval = ({ kind, side }: Settled): boolean => kind === "removed" && side === "mine";
  const isConfirmed = settled.every(keepsRemoval) && settled.some(({ object }) => object === id);
  if (isConfirmed && base.has(id) && !mine.has(id) && result.has(id))
    throw new Failure("a conflict was not settled as asked", `${id} is still there`);
  if (deletionWasContested(meeting, id) || (crissCross && !meeting.between.every((x) => x.has(id) === base.has(id))))
    return;
  // They deleted it and brought it back, or they created it again.
  const isBack = theirs.has(id) && (mine.has(id) || !base.has(id));
  if (isBack || (mine.has(id) && !base.has(id))) {
    if (!result.has(id) && !mayVanish(meeting, id)) throw new Failure("an object vanished that nobody deleted", id);
    return;
  }
  // Both sides deleted it, and then they brought it back.
  if (theirs.has(id) && meeting.between.some((picture) => !picture.has(id))) return;
  if (result.has(id)) throw new Failure("a deletion was lost", id);
  for (const side of [mine, theirs]) {
    const lost = side.has(id) && base.has(id) && gainOf(meeting, side, id);
    if (lost) throw new Failure("an edit was deleted without a conflict", `${id}.${lost}`);
  }
}

/** A feature to which a side has given a value. What it has only taken out is not lost when the object goes. */
function gainOf({ base, mine, between, crissCross }: Meeting, side: Picture, id: string): string | undefined {
  const { values, container } = side.get(id) as Thing;
  // An edit of mine that one of their commits has made too is theirs from then on, to delete as they like.
  const bases = (crissCross || side === mine ? [base, ...between] : [base]).flatMap((picture) => picture.get(id) ?? []);
  if (container !== "" && bases.every((before) => before.container !== container)) return "container";
  const isNew = (feature: string, value: string): boolean =>
    bases.every((before) => !before.values[feature]?.includes(value));
  return Object.keys(values).find((feature) => values[feature]?.some((value) => isNew(feature, value)));
}

/** Only a new object may: when the conflict over its place, its key or its container's deletion went against it. */
function mayVanish(meeting: Meeting, id: string): boolean {
  const { base, mine, theirs, result, settled } = meeting;
  if (base.has(id) && !meeting.crissCross) return false;
  const lostItsKey = (thing: Thing | undefined): boolean =>
    !!thing && ["Setting", "Badge", "Resource"].includes(thing.class) && settled.some(({ kind }) => kind !== "value");
  return [mine, theirs].some((side) =>
    [...lineOf(side, id)].some((above) => {
      if (!side.has(id) || result.has(above)) return false;
      if (wasDeleted(meeting, above)) return deletionWasContested(meeting, above);
      return placeWasContested(meeting, above) || lostItsKey(side.get(above));
    }),
  );
}

function checkPlace(meeting: Meeting, id: string): void {
  const { base, mine, theirs, result, between, settled, crissCross } = meeting;
  if (!mine.has(id) && !theirs.has(id)) {
    if (meeting.removed?.has(id) && settled.length > 0) return;
    throw new Failure("an object appeared from nowhere", id);
  }
  if (placeWasContested(meeting, id)) return;
  // What a side has put into a deleted object returns to its former place, or becomes a root.
  const isStranded = [mine, theirs].some((side) => [...lineOf(side, id)].some((above) => !result.has(above)));
  if (isStranded && settled.length > 0) return;
  const holder = (picture: Picture): string | undefined => resourceOf(picture, id);
  const container = (picture: Picture): string | undefined => picture.get(id)?.container;
  for (const placeIn of [container, holder]) {
    const places = [mine, theirs].filter((side) => side.has(id)).map(placeIn);
    const moves = base.has(id) ? places.filter((place) => place !== placeIn(base)) : places;
    // Of several common ancestors, the one that has it elsewhere may be the one that counts.
    const steady = crissCross ? [base] : [base, theirs];
    const isUnsteady = between.some(
      (x) => !steady.some((end) => placeIn(end) === placeIn(x) && end.has(id) === x.has(id)),
    );
    const allowed = isUnsteady || moves.length === 0 ? places : moves;
    const ends = allowed.flatMap((place) => place?.split(" ")[0] || []);
    // Its place may have gone, or have come back with a deleted container.
    if (ends.some((end) => !result.has(end))) continue;
    const former = placeIn(base)?.split(" ")[0];
    const wasLetGo = ends.length < allowed.length && former && wasDeleted(meeting, former);
    if (wasLetGo && deletionWasContested(meeting, former)) continue;
    if (["Setting", "Badge"].includes(result.get(id)?.class ?? "") && settled.length > 0) continue;
    if (settled.some(({ kind }) => kind === "key") && holdsKeys(meeting, id)) continue;
    const found = `${id} is in ${placeIn(result)}; base ${placeIn(base)}, mine ${placeIn(mine)}, theirs ${placeIn(theirs)}`;
    if (!allowed.includes(placeIn(result))) throw new Failure("a move was undone or made up", found);
    if (new Set(moves).size > 1 && !isUnsteady) throw new Failure("two moves met without a conflict", found);
  }
}

/** Moving a subtree to another resource can bring two equal IDs together. */
function holdsKeys({ mine, theirs }: Meeting, id: string): boolean {
  return [mine, theirs].some((side) =>
    [...side.values()].some((x) => x.class === "Badge" && lineOf(side, x.id).has(id)),
  );
}
