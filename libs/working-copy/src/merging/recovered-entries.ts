import { listOf, normalSlot, Sequence, valueKey, type Feature, type Revision, type Value } from "@orrery/model";
import { differencesBetween } from "../tree/differences.js";
import type { Tree } from "../tree/tree.js";
import type { MergeInput } from "./merge-input.js";

/**
 * Two equal additions to a list that allows duplicates both count. But if a restored repository has `lost` an entry, and
 * a colleague has brought it back already, the two are one edit. Returns `mine` without such entries.
 */
export function withoutRecoveredEntries({ base, mine, theirs }: MergeInput, lost: Tree): Tree {
  const overlay = new Map<string, Revision>();
  for (const { id, before, after } of differencesBetween(base, lost)) {
    const own = mine.get(id);
    const other = theirs.get(id);
    if (!before || !after || !own || !other) continue;
    const values = own.class.slots.map((feature, index) => {
      if (!feature.many || feature.unique || feature.kind === "entry" || !feature.owner) return own.values[index];
      const old = countsIn(before, feature);
      const newer = [after, own, other].map((state) => countsIn(state, feature));
      const list = listOf(own, feature).toArray();
      const { length } = list;
      for (const key of newer[0]?.keys() ?? []) {
        const shared = Math.min(...newer.map((counts) => counts.get(key) ?? 0)) - (old.get(key) ?? 0);
        const isIt = (value: Value): boolean => Object.is(valueKey(value), key);
        for (let count = 0; count < shared; count++) list.splice(list.findLastIndex(isIt), 1);
      }
      return list.length === length ? own.values[index] : normalSlot(feature, Sequence.of(list));
    });
    if (values.some((slot, index) => slot !== own.values[index])) overlay.set(id, { ...own, values });
  }
  return mine.with(overlay);
}

function countsIn(state: Revision, feature: Feature): Map<unknown, number> {
  const counts = new Map<unknown, number>();
  for (const key of listOf(state, feature).toArray().map(valueKey)) counts.set(key, (counts.get(key) ?? 0) + 1);
  return counts;
}
