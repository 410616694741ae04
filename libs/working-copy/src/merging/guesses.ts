import { describeFeature, diffStates, labelOf, linksOf, type Revision } from "@orrery/model";
import type { FileConflict } from "../storage/state.js";
import { differencesBetween } from "../tree/differences.js";
import type { Scope } from "../tree/scope.js";
import { pathIn, type MergeInput } from "./merge-input.js";

/**
 * Returns a conflict for each guessed object that a colleague has changed, deleted or begun to refer to. Their edit
 * might otherwise end up on another object than the one they meant.
 */
export function guessConflicts(scope: Scope, input: MergeInput): FileConflict[] {
  const { base, mine, theirs, guessed } = input;
  if (guessed.length === 0) return [];
  const linkKeys = (state: Revision | undefined): string[] =>
    state ? linksOf(state).map(({ reference, target }) => `${reference.number} ${target}`) : [];
  const referred = new Set<string>();
  for (const { id, before, after } of differencesBetween(base, theirs)) {
    const known = new Set([...linkKeys(before), ...linkKeys(mine.get(id))]);
    for (const { reference, target } of after ? linksOf(after) : []) {
      if (!known.has(`${reference.number} ${target}`)) referred.add(target);
    }
  }
  const whatHappened = (before: Revision, own: Revision): string | undefined => {
    const other = theirs.get(before.id);
    if (!other) return "deleted";
    const unshared = new Set(diffStates(own, other).map(({ feature }) => feature));
    const features = diffStates(before, other).flatMap(({ feature }) => (unshared.has(feature) ? feature : []));
    if (features.length > 0) return `changed (${features.map(describeFeature).join(", ")})`;
    return referred.has(before.id) ? "newly referred to" : undefined;
  };
  return guessed.flatMap((id) => {
    const before = base.get(id);
    const own = mine.get(id);
    const fate = before && own && whatHappened(before, own);
    if (!fate) return [];
    const label = labelOf(id, before);
    const guess = labelOf(id, own);
    const message = `${label}: ${fate} in the repository, and it is not certain that it is ${guess} in your files`;
    return {
      path: pathIn(scope, input, id),
      object: id,
      label,
      feature: null,
      base: label,
      mine: guess,
      theirs: fate,
      message,
    };
  });
}
