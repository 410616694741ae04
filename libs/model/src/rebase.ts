import { CONTAINER } from "./built-in.js";
import type { Delta, SingleDelta } from "./change.js";
import { rebaseEdits } from "./list-edits.js";
import { listOf, type State } from "./revision.js";
import { sameValue } from "./value.js";

/** Two writes of one single-valued feature. */
export interface Clash {
  readonly earlier: SingleDelta;
  readonly later: SingleDelta;
}

/**
 * The three-way merge of one object, for the server's rebase and the client's alike. Both sides start from `base`;
 * `earlier` may span several commits. The deltas apply after `earlier`, and hold the later value of each clash.
 */
export function rebaseDeltas(
  base: State,
  earlier: readonly Delta[],
  later: readonly Delta[],
): { deltas: Delta[]; clashes: Clash[] } {
  const clashes: Clash[] = [];
  const deltas = later.map((delta): Delta => {
    const { feature } = delta;
    const theirs = earlier.filter((other) => other.feature === feature);
    const last = theirs.at(-1);
    if (!last) return delta;
    if (delta.edits) {
      const edits = theirs.flatMap((other) => other.edits ?? []);
      return { ...delta, edits: rebaseEdits(listOf(base, feature), edits, delta.edits, feature.unique) };
    }
    const { value } = last as SingleDelta;
    // Equal writes clash, or an increment would be lost. The end of a shared list edit is no such write.
    const sharedListEdit = (feature === CONTAINER || feature.opposite?.many) && sameValue(value, delta.value);
    if (!sharedListEdit) clashes.push({ earlier: last as SingleDelta, later: delta });
    return { ...delta, oldValue: value };
  });
  return { deltas, clashes };
}
