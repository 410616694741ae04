import { changesBetween, describeFeature, labelOf, linksOf, type Revision, type Sides } from "@orrery/model";
import type { Problem } from "@orrery/protocol";
import type { History } from "./authors.js";

/**
 * Finds conflicts on objects whose identity the import had to guess (see CommitRequest.guessed). If the target has
 * changed such an object, or added a reference to it, the merge might attach that change to the wrong object.
 */
export async function guessConflicts(guessed: readonly string[], sides: Sides, history: History): Promise<Problem[]> {
  if (guessed.length === 0) return [];
  const ids = [...new Set(guessed)];
  const read = [...new Set([...ids, ...(await sides.target.referrers(ids))])];
  const base = await sides.sourceBase.get(read);
  const source = await sides.source.get(read);
  const target = await sides.target.get(read);

  /** Maps an object to one that has gained a reference to it on the target. */
  const referred = new Map<string, string>();
  for (const [id, revision] of target) {
    const known = new Set([...linkKeys(base.get(id)), ...linkKeys(source.get(id))]);
    for (const link of linksOf(revision)) {
      if (!known.has(`${link.reference.number} ${link.target}`)) referred.set(link.target, id);
    }
  }

  const whatHappened = (id: string, before: Revision): string | undefined => {
    const theirs = target.get(id);
    if (!theirs) return "deleted";
    const unshared = new Set(
      changesBetween(source.get(id), theirs).flatMap(({ deltas }) => deltas.map((x) => x.feature)),
    );
    const features = changesBetween(before, theirs)
      .flatMap(({ deltas }) => deltas.map(({ feature }) => feature))
      .filter((feature) => unshared.has(feature));
    if (features.length > 0) return `changed (${features.map(describeFeature).join(", ")})`;
    return referred.has(id) ? "newly referred to" : undefined;
  };
  const conflicts = ids.flatMap((id) => {
    const before = base.get(id);
    const theirs = before && whatHappened(id, before);
    return theirs ? [{ id, label: labelOf(id, before), theirs }] : [];
  });
  if (conflicts.length === 0) return [];
  const changes = await history([...new Set(conflicts.flatMap(({ id }) => [id, referred.get(id) ?? id]))]);
  return conflicts.map(({ id, label, theirs }) => {
    const { user, position } = (changes.get(id) ?? changes.get(referred.get(id) ?? id))?.at(-1) ?? {};
    const by = position === undefined ? "" : ` by ${user} in commit ${position}`;
    const message = `${label}: ${theirs}${by}, and it is not certain which object of your files it is`;
    return { message, object: id, theirs, user, position };
  });
}

function linkKeys(revision: Revision | undefined): string[] {
  return revision ? linksOf(revision).map(({ reference, target }) => `${reference.number} ${target}`) : [];
}
