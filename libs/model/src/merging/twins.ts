/**
 * Finds twins, which are equal objects that both sides added under the same key. They are the same thing, so only the
 * target's is kept.
 */
import { CONTAINER, RESOURCE, XMI_ID } from "../core/built-in.js";
import { asList } from "../changes/diff.js";
import { linkOf } from "../changes/links.js";
import { notesOf, type Note } from "../files/notes.js";
import { normalSlot, type Revision, type State } from "../core/revision.js";
import { Sequence } from "../core/sequence.js";
import type { Feature } from "../core/types.js";
import { Entry, idOf, indexOfValue, valueKey, type ObjectHandle, type Slot, type Value } from "../core/value.js";
import { childrenOf, type Combination, type Duplicate } from "./duplicates.js";
import { isUniqueIn } from "./members.js";
import type { Side } from "./sides.js";

/** Maps each of the source's objects that is dropped to its equal on the target. */
export type Twins = ReadonlyMap<string, string>;

const MARKUP: readonly Note["kind"][] = ["markup", "attribute", "detail"];

type Pairs = (readonly [Revision, Revision])[];

/**
 * Returns the duplicates that are new on their sides, are in the same place, and have equal values, contents and
 * references.
 */
export async function findTwins(duplicates: readonly Duplicate[], combination: Combination): Promise<Twins> {
  const involved = duplicates.flatMap(({ id, rival }) => [id, rival]);
  const added = await addedObjects(involved, combination);
  let groups = duplicates.map(({ id, rival }) => pairsBelow(id, rival, added)).filter((pairs) => pairs !== undefined);
  // One pair's equality can depend on another's, so drop the unequal pairs until the rest are all equal.
  for (;;) {
    const twins = new Map(groups.flat().map(([mine, theirs]) => [mine.id, theirs.id]));
    const equal = groups.filter((pairs) => pairs.every(([mine, theirs]) => isEqual(mine, theirs, twins)));
    if (equal.length === groups.length) return twins;
    groups = equal;
  }
}

/**
 * Returns a state's values with the dropped twins replaced by the kept ones. `refer` turns an id into a reference. If a
 * unique list has both twins, the entry of the `earlier` side wins, as for any addition that both sides made (MERGE-5).
 */
export function redirected(
  state: State,
  twins: Twins,
  { refer = (id) => id, earlier = "target" }: { readonly refer?: (id: string) => Value; readonly earlier?: Side } = {},
): Slot[] {
  return state.class.slots.map((feature, index) => {
    const slot = state.values[index];
    const twinOf = (value: Value): Value | undefined => {
      const link = linkOf<string | ObjectHandle>(feature, value);
      const id = link && twins.get(idOf(link.target));
      if (id === undefined) return undefined;
      return value instanceof Entry ? new Entry(value.feature, refer(id)) : refer(id);
    };
    if (!(slot instanceof Sequence)) return slot === undefined ? slot : (twinOf(slot) ?? slot);
    if (slot.findIndex((value) => twinOf(value) !== undefined) < 0) return slot;
    const arriving = new Set(
      slot
        .toArray()
        .flatMap((value) => twinOf(value) ?? [])
        .map(valueKey),
    );
    const values = slot.toArray().flatMap((value) => {
      const twin = twinOf(value);
      if (earlier === "source")
        return arriving.has(valueKey(value)) && isUniqueIn(feature, value) ? [] : [twin ?? value];
      return twin !== undefined && isUniqueIn(feature, twin) && indexOfValue(slot, twin) >= 0 ? [] : [twin ?? value];
    });
    return normalSlot(feature, Sequence.of(values));
  });
}

interface Added {
  readonly bySource: Map<string, Revision>;
  readonly byTarget: Map<string, Revision>;
}

/** Returns those of some objects and their descendants that only one side has. */
async function addedObjects(roots: readonly string[], { merged, source, target }: Combination): Promise<Added> {
  const added: Added = { bySource: new Map(), byTarget: new Map() };
  const seen = new Set<string>();
  for (let level = [...new Set(roots)]; level.length > 0;) {
    const [states, onSource, onTarget] = await Promise.all([merged.get(level), source.get(level), target.get(level)]);
    for (const id of level) seen.add(id);
    const oneSided = [...states.values()].filter(({ id }) => onSource.has(id) !== onTarget.has(id));
    for (const state of oneSided) (onSource.has(state.id) ? added.bySource : added.byTarget).set(state.id, state);
    level = oneSided.flatMap(childrenOf).filter((id) => !seen.has(id));
  }
  return added;
}

/** Pairs the objects of two subtrees. Returns undefined unless both are new and have the same shape. */
function pairsBelow(id: string, rival: string, { bySource, byTarget }: Added): Pairs | undefined {
  const pairs: Pairs = [];
  const pending = new Map([[id, rival]]);
  for (const [myId, theirId] of pending) {
    const mine = bySource.get(myId);
    const theirs = byTarget.get(theirId);
    const theirChildren = childrenOf(theirs);
    if (!mine || !theirs || childrenOf(mine).length !== theirChildren.length) return undefined;
    pairs.push([mine, theirs]);
    childrenOf(mine).forEach((child, index) => pending.set(child, theirChildren[index] as string));
  }
  return pairs;
}

/**
 * Whether two objects are equal. Their spelling in files is ignored, but dropping `mine` must not lose a comment or
 * other markup.
 */
function isEqual(mine: Revision, theirs: Revision, twins: Twins): boolean {
  if (mine.class !== theirs.class || twins.get(mine.id) !== theirs.id) return false;
  const theirNotes = new Set(notesOf(theirs).map((note) => JSON.stringify(note)));
  const isLost = (note: Note): boolean => MARKUP.includes(note.kind) && !theirNotes.has(JSON.stringify(note));
  if (notesOf(mine).some(isLost)) return false;
  const keysIn = (feature: Feature, slot: Slot): unknown[] =>
    (feature.many ? asList(slot).toArray() : [slot as Value]).map((value) => {
      const link = linkOf<string | ObjectHandle>(feature, value);
      if (!link) return valueKey(value);
      const target = twins.get(idOf(link.target)) ?? idOf(link.target);
      return valueKey(value instanceof Entry ? new Entry(value.feature, target) : target);
    });
  return mine.class.slots.every((feature, slot) => {
    if (!feature.owner && ![CONTAINER, RESOURCE, XMI_ID].includes(feature)) return true;
    if ((mine.values[slot] === undefined) !== (theirs.values[slot] === undefined)) return false;
    const myKeys = keysIn(feature, mine.values[slot]);
    const theirKeys = keysIn(feature, theirs.values[slot]);
    return myKeys.length === theirKeys.length && myKeys.every((key, index) => Object.is(key, theirKeys[index]));
  });
}
