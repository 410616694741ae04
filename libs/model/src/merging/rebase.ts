import { CONTAINER } from "../core/built-in.js";
import { applyDelta, type Delta, type ListDelta, type SingleDelta } from "../changes/change.js";
import { isTimeStamp, laterStamp } from "../dialects/dialect-marks.js";
import { asList, diffSlots } from "../changes/diff.js";
import { untouchedEnds } from "../changes/list-edits.js";
import { mergeLists } from "./lists.js";
import { overfilled } from "./members.js";
import type { State } from "../core/revision.js";
import type { Feature } from "../core/types.js";
import { sameValue, type Slot, type Value } from "../core/value.js";

/** Two writes of one single-valued feature, which may be a member of a feature map. Undefined means unset. */
export interface WriteConflict {
  readonly feature: Feature;
  readonly earlier: Value | undefined;
  readonly later: Value | undefined;
}

export interface Rebased {
  /** The rebased deltas. They apply after the earlier deltas, and hold the later value of each conflict. */
  readonly deltas: Delta[];
  readonly conflicts: WriteConflict[];
  /** The lists, and the members of feature maps, that have too many values only when both sides are combined. */
  readonly overfilled: Feature[];
  /** The lists in which one side replaced URIs with references, in a way that the other side's edit cannot follow. */
  readonly relinked: Feature[];
}

/** The text of a conflict about a list in `relinked`. */
export const RELINKED = "one side changed URIs that the other replaced with references; the list was changed";

/**
 * The three-way merge of one object, used for both the server's rebase and the client's. Both sides start from `base`,
 * and `earlier` may span several commits. With `sharedOrigin`, the sides are copies of one set of edits, so an edit
 * that both make counts once and does not conflict.
 */
export function rebaseDeltas(
  base: State,
  earlier: readonly Delta[],
  later: readonly Delta[],
  sharedOrigin = false,
): Rebased {
  const rebased: Rebased = { deltas: [], conflicts: [], overfilled: [], relinked: [] };
  for (const delta of later) {
    const { feature } = delta;
    const theirs = earlier.filter((other) => other.feature === feature);
    if (theirs.length === 0) rebased.deltas.push(delta);
    else if (delta.edits) rebaseList(base.values[base.class.slotOf(feature)], theirs, delta, sharedOrigin, rebased);
    else {
      const { value } = theirs.at(-1) as SingleDelta;
      const isStamp = isTimeStamp(feature);
      if (!isStamp) addConflict({ feature, earlier: value, later: delta.value }, rebased);
      rebased.deltas.push({ feature, value: isStamp ? laterStamp(value, delta.value) : delta.value, oldValue: value });
    }
  }
  if (!sharedOrigin) return rebased;
  return { ...rebased, conflicts: rebased.conflicts.filter((x) => !sameValue(x.earlier, x.later)) };
}

function rebaseList(
  base: Slot,
  theirs: readonly Delta[],
  mine: ListDelta,
  sharedOrigin: boolean,
  rebased: Rebased,
): void {
  const { feature } = mine;
  const { length } = asList(base);
  const theirEdits = theirs.flatMap(({ edits = [] }) => edits);
  const sides = [untouchedEnds(length, theirEdits), untouchedEnds(length, mine.edits)];
  const untouched = { head: Math.min(...sides.map((x) => x.head)), tail: Math.min(...sides.map((x) => x.tail)) };
  const earlier = theirs.reduce(applyDelta, base);
  const later = applyDelta(base, mine);
  const options = { untouched, sharedOrigin, commits: { earlier: theirs } };
  const { slot, writes, contested, ends } = mergeLists(feature, { base, earlier, later }, options);

  const delta = diffSlots(feature, earlier, slot, ends);
  if (delta) rebased.deltas.push(delta);
  for (const { member, ...values } of writes) addConflict({ feature: member, ...values }, rebased);
  if (contested.length > 0) rebased.relinked.push(feature);
  for (const full of overfilled(feature, asList(slot))) {
    if (!overfilled(feature, asList(later)).includes(full)) rebased.overfilled.push(full);
  }
}

/**
 * Records two writes as a conflict. Equal writes conflict too, because an increment would otherwise be lost. The
 * exceptions are when both sides move or remove the same object, or when the write is really a list edit: one at the
 * opposite end, or a removal from a feature map.
 */
function addConflict(conflict: WriteConflict, { conflicts }: Rebased): void {
  const { feature, earlier, later } = conflict;
  const isListEdit = feature.opposite?.many === true || (feature.group !== undefined && later === undefined);
  const isShared = (feature === CONTAINER || feature.containment || isListEdit) && sameValue(earlier, later);
  if (!isShared) conflicts.push(conflict);
}
