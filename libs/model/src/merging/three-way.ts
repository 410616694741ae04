/** Merges one object in isolation. `repair.ts` handles the effects on the objects around it. */
import { isTimeStamp, laterStamp } from "../dialects/dialect-marks.js";
import type { Delta } from "../changes/change.js";
import { asList } from "../changes/diff.js";
import { withoutLayout } from "../files/notes.js";
import { normalSlot, type Revision } from "../core/revision.js";
import type { Feature } from "../core/types.js";
import { sameSlot, sameValue, type Value } from "../core/value.js";
import { mergeLists } from "./lists.js";
import { contestedMarkup } from "./markup.js";
import { slotIn, withMember } from "./members.js";
import { isUri } from "./replacements.js";
import type { ChangesById, MergeOptions, Objects, Side, Versions } from "./sides.js";
import { mergedValue } from "./text-merge.js";

export interface MergedObject {
  /** The merged object. It has one side's value wherever there is a conflict. */
  readonly revision: Revision | undefined;
  /** The features that conflict, or the reason why the whole object conflicts. */
  readonly conflicts: readonly Feature[] | "OBJECT" | "DELETED";
  /** For each list in which only some entries conflict, those entries. */
  readonly contested?: ReadonlyMap<Feature, readonly Value[]>;
}

export function mergeObject(
  versions: Versions,
  options: MergeOptions = {},
  past: Partial<Record<Side, ChangesById | undefined>> = {},
): MergedObject {
  const { source, target, sourceBase, targetBase } = versions;
  const { perObject, earlier = "source", carriedOver } = options;
  if (sameState(sourceBase, source)) return { revision: target, conflicts: [] };
  const targetChanged = isEdited(targetBase, target);
  if (!source)
    return target && targetChanged
      ? { revision: target, conflicts: "DELETED" }
      : { revision: undefined, conflicts: [] };
  if (!target && !sourceBase) return { revision: source, conflicts: [] };
  if (!target) return { revision: undefined, conflicts: isEdited(sourceBase, source) ? "DELETED" : [] };
  const otherClass = [source, sourceBase, targetBase].some((x) => x && x.class !== target.class);
  if (otherClass || (perObject && targetChanged && isEdited(sourceBase, source)))
    return { revision: target, conflicts: "OBJECT" };

  const conflicts: Feature[] = [];
  const contested = new Map<Feature, readonly Value[]>();
  const values = target.class.slots.map((feature, slot) => {
    const base = sourceBase?.values[slot];
    const theirs = source.values[slot];
    const ours = target.values[slot];
    if (sameSlot(base, theirs)) return ours;
    if (feature.many) {
      if (sameSlot(base, ours)) return theirs;
      if (contestedMarkup(target.class, feature, [base, theirs, ours])) {
        conflicts.push(feature);
        return ours;
      }
      const lists = earlier === "source" ? { earlier: theirs, later: ours } : { earlier: ours, later: theirs };
      // The origin is shared if both sides brought in the same object or edit, or if the list holds Orrery's own notes.
      const sharedOrigin = !sourceBase || !feature.owner || carriedOver?.has(target.id) === true;
      const deltasOf = (side: Side): Delta[] =>
        (past[side]?.get(target.id) ?? []).flatMap(({ change }) =>
          change.deltas.filter((x) => x.feature.number === feature.number),
        );
      const commits = { earlier: deltasOf(earlier), later: deltasOf(earlier === "source" ? "target" : "source") };
      const merged = mergeLists(feature, { base, ...lists }, { sharedOrigin, commits });
      for (const write of merged.writes) if (!sameValue(write.earlier, write.later)) conflicts.push(write.member);
      if (merged.contested.length > 0) {
        conflicts.push(feature);
        contested.set(feature, merged.contested);
      }
      return merged.slot;
    }
    if (sameSlot(theirs, ours)) return ours;
    if (sameSlot(targetBase?.values[slot], ours)) return theirs;
    if (isTimeStamp(feature)) return laterStamp(theirs as Value | undefined, ours as Value | undefined);
    const text = options.mergesLines?.(target.id, feature) ? mergedValue(feature, base, theirs, ours) : undefined;
    if (text !== undefined) return normalSlot(feature, text);
    conflicts.push(feature);
    return ours;
  });
  return { revision: { ...target, values }, conflicts, contested };
}

/** Whether both sides have changed a list with URIs. Merging such a list needs their commits. */
export function needsHistory({ source, target, sourceBase: base }: Versions): boolean {
  if (!base || source?.class !== base.class || target?.class !== base.class) return false;
  return base.class.slots.some((feature, slot) => {
    if (!feature.many || (feature.kind !== "reference" && feature.kind !== "entry")) return false;
    const list = base.values[slot];
    return [source, target].every(({ values }) => !sameSlot(list, values[slot])) && asList(list).toArray().some(isUri);
  });
}

/**
 * Merges two latest common ancestors into one base. Where they conflict, it keeps the value that both came from, so
 * that two sides that settled the conflict differently conflict again.
 */
export function mergedAncestors(left: Objects, right: Objects, base: Objects): Objects {
  return {
    async get(ids) {
      const [sources, targets, bases] = await Promise.all([left.get(ids), right.get(ids), base.get(ids)]);
      const merged = new Map<string, Revision>();
      for (const id of ids) {
        const old = bases.get(id);
        const versions = { source: sources.get(id), target: targets.get(id), sourceBase: old, targetBase: old };
        const { revision, conflicts } = mergeObject(versions);
        if (typeof conflicts === "string") {
          if (old) merged.set(id, old);
        } else if (revision) {
          merged.set(id, withValuesOf(old, conflicts, revision));
        }
      }
      return merged;
    },
  };
}

export function sameState(a: Revision | undefined, b: Revision | undefined): boolean {
  if (a === b || !a || !b) return a === b;
  return a.class === b.class && a.values.every((slot, index) => sameSlot(slot, b.values[index]));
}

/** Whether an object was edited. A change to a file's layout alone does not count, and never conflicts. */
function isEdited(before: Revision | undefined, after: Revision | undefined): boolean {
  return !sameState(before && withoutLayout(before), after && withoutLayout(after));
}

function withValuesOf(old: Revision | undefined, features: readonly Feature[], revision: Revision): Revision {
  const values = revision.values.slice();
  for (const feature of features) {
    const { group } = feature;
    const value = old && slotIn(old, feature);
    const slot = revision.class.slotOf(group ?? feature);
    values[slot] = group ? normalSlot(group, withMember(asList(values[slot]), feature, value as Value)) : value;
  }
  return { ...revision, values };
}
