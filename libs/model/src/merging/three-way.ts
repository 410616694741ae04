/** Merges one object by itself. What that does to the objects around it is for `repair.ts`. */
import { asList, diffLists } from "../diff.js";
import { isOneWay, linkOf } from "../links.js";
import { applyEdits, rebaseEdits } from "../list-edits.js";
import { normalSlot, type Revision } from "../revision.js";
import { Sequence } from "../sequence.js";
import type { Feature } from "../types.js";
import { sameSlot, valueKey, type Slot, type Value } from "../value.js";
import type { Objects, Versions } from "./sides.js";

export interface MergedObject {
  /** With the target's value wherever there is a clash. */
  readonly revision: Revision | undefined;
  /** The features that clash, or why the whole object does. */
  readonly clashes: readonly Feature[] | "OBJECT" | "DELETED";
}

export function mergeObject({ source, target, sourceBase, targetBase }: Versions, perObject = false): MergedObject {
  if (sameState(sourceBase, source)) return { revision: target, clashes: [] };
  const targetChanged = !sameState(targetBase, target);
  if (!source)
    return target && targetChanged ? { revision: target, clashes: "DELETED" } : { revision: undefined, clashes: [] };
  if (!target) return sourceBase ? { revision: undefined, clashes: "DELETED" } : { revision: source, clashes: [] };
  const otherClass = [source, sourceBase, targetBase].some((x) => x && x.class !== target.class);
  if (otherClass || (perObject && targetChanged)) return { revision: target, clashes: "OBJECT" };

  const clashes: Feature[] = [];
  const values = target.class.slots.map((feature, slot) => {
    const [base, theirs, ours] = [sourceBase?.values[slot], source.values[slot], target.values[slot]];
    if (sameSlot(base, theirs) || sameSlot(theirs, ours)) return ours;
    if (feature.many) return mergeLists(feature, base, theirs, ours);
    if (sameSlot(targetBase?.values[slot], ours)) return theirs;
    clashes.push(feature);
    return ours;
  });
  return { revision: { ...target, values }, clashes };
}

/**
 * Two latest common ancestors as one. Where they conflict it keeps what both came from, so that two sides which
 * settled the conflict differently conflict again.
 */
export function mergedAncestors(left: Objects, right: Objects, base: Objects): Objects {
  return {
    async get(ids) {
      const [sources, targets, bases] = await Promise.all([left.get(ids), right.get(ids), base.get(ids)]);
      const merged = new Map<string, Revision>();
      for (const id of ids) {
        const old = bases.get(id);
        const versions = { source: sources.get(id), target: targets.get(id), sourceBase: old, targetBase: old };
        const { revision, clashes } = mergeObject(versions);
        if (typeof clashes === "string") {
          if (old) merged.set(id, old);
        } else if (revision) {
          const values = revision.class.slots.map(
            (feature, slot) => (clashes.includes(feature) ? old : revision)?.values[slot],
          );
          merged.set(id, { ...revision, values });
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

/** The source's edits count as the earlier ones (MERGE-5). */
function mergeLists(feature: Feature, base: Slot, source: Slot, target: Slot): Slot {
  if (sameSlot(base, target)) return source;
  const [from, { unique }] = [asList(base), feature];
  const edits = rebaseEdits(
    from,
    diffLists(from, asList(source), unique),
    diffLists(from, asList(target), unique),
    unique,
  );
  const list = applyEdits(asList(source), edits);
  if (list.length === 0 && base !== undefined && (source === undefined || target === undefined)) return undefined;
  return normalSlot(feature, feature.kind === "entry" ? withoutRepeatedLinks(feature, list) : list);
}

/** A feature map may repeat a value, but not one end of a two-way reference. */
function withoutRepeatedLinks(feature: Feature, entries: Sequence<Value>): Sequence<Value> {
  const seen = new Set<unknown>();
  return Sequence.of(
    entries.toArray().filter((entry) => {
      const link = linkOf(feature, entry);
      return !link || isOneWay(link) || seen.size < seen.add(valueKey(entry)).size;
    }),
  );
}
