/**
 * The checks that keep the classes and features which a new package version has removed out of the branches that have
 * that version.
 */
import { Entry, isRetired, keptDefaults, labelOf, wholeDeltas, withKeptDefaults } from "@orrery/model";
import type { Change, Class, Delta, Feature, Metamodel, Revision } from "@orrery/model";
import { OrreryError, type pb, type Problem } from "@orrery/protocol";
import type { BranchHead, CommitOutcome } from "../leader/branch-head.js";
import type { Group, LogState } from "../leader/group.js";
import { divergenceOf } from "../storage/changed-objects.js";
import { revisionOf, type Revisions } from "../storage/revisions.js";

const LEFT_OVER =
  "The commit brings a new version of a package, and these objects would stay in the old form. Merge again:";

export async function* instancesOf(stored: Revisions, classes: Iterable<number>): AsyncIterable<Revision> {
  for (const number of classes) {
    for await (const page of stored.byClass(number)) yield* page.map((object) => revisionOf(object, stored.metamodel));
  }
}

/** Refuses changes that were made under an earlier version and use a class or a feature that the head no longer has. */
export async function refuseMigrated(changes: readonly Change[], head: BranchHead): Promise<void> {
  const stored = await head.get(changes.flatMap(({ id, kind }) => (kind === "update" ? [id] : [])));
  const problems = changes.flatMap(({ id, kind, class: given, deltas }): Problem[] => {
    const type = kind === "create" ? given : stored.get(id)?.revision.class;
    const gone = type && firstRemoved(head.metamodel, type, deltas);
    return gone ? [migrationProblem(`${type.name} ${id}`, id, gone)] : [];
  });
  if (problems.length === 0) return;
  const headline =
    "The commit uses what a new version of its package has migrated. Make these changes again in the new form:";
  throw OrreryError.listing("CONFLICT", headline, problems);
}

/**
 * Gives the new objects of changes that were made under the versions at `bases` the defaults that were preserved since.
 */
export function keepingDefaults(
  changes: Change[],
  bases: readonly pb.Point[],
  head: BranchHead,
  { metadata: { packages, branches }, position }: LogState,
): Change[] {
  const point = { branch: head.branch.id, position };
  if (bases.some((base) => packages.at(base, branches) === head.metamodel)) return changes;
  const kept = keptDefaults(packages, branches, bases, point, head.metamodel);
  return kept ? changes.map((change) => withKeptDefaults(change, kept)) : changes;
}

/** Refuses a commit that brings new versions but would leave an object of the branch in the old form. */
export async function refuseLeftovers({ head, effects }: CommitOutcome, before: Metamodel): Promise<void> {
  const { metamodel } = head;
  const classes = before.packages.flatMap((descriptor) =>
    descriptor.classes.map(({ number }) => before.class(number) as Class),
  );
  const loses = (type: Class): boolean =>
    isRemoved(metamodel, type) || type.features.some((x) => (x.stored || x.group) && isRemoved(metamodel, type, x));
  const problems: Problem[] = [];
  const check = (revision: Revision): void => {
    const gone = firstRemoved(metamodel, revision.class, wholeDeltas(revision, "create"));
    if (gone) problems.push(migrationProblem(labelOf(revision.id, revision), revision.id, gone));
  };
  const changed = new Set(effects.map(({ change }) => change.id));
  for (const { after } of effects) if (after) check(after);
  const affected = classes.filter(loses).map(({ number }) => number);
  for await (const revision of instancesOf(head.stored, affected)) {
    if (!changed.has(revision.id)) check(revision);
  }
  if (problems.length > 0) throw OrreryError.listing("CONFLICT", LEFT_OVER, problems);
}

/**
 * Refuses a merge that brings preserved defaults if the target has gained objects since the merge was computed. Those
 * objects would silently take on the new defaults.
 */
export async function refuseUnkept({ head, effects }: CommitOutcome, source: pb.Point, group: Group): Promise<void> {
  const { packages, branches } = group.state.metadata;
  const { metamodel, stored } = head;
  const kept = keptDefaults(packages, branches, [stored.point], source, metamodel);
  if (!kept) return;
  const changed = new Set(effects.map(({ change }) => change.id));
  const problems: Problem[] = [];
  for (const { number } of metamodel.packages.flatMap(({ classes }) => classes)) {
    const [delta] = kept(metamodel.class(number) as Class);
    if (!delta) continue;
    for await (const page of stored.byClass(number)) {
      const unchanged = page.map((object) => revisionOf(object, metamodel)).filter(({ id }) => !changed.has(id));
      // Objects that the source has are fine, because the source may have given them the new default on purpose.
      const known = await group.at(source).get(unchanged.map(({ id }) => id));
      for (const revision of unchanged.filter(({ id }) => !known.has(id)))
        problems.push(migrationProblem(labelOf(revision.id, revision), revision.id, delta.feature));
    }
  }
  if (problems.length > 0) throw OrreryError.listing("CONFLICT", LEFT_OVER, problems);
}

/**
 * Refuses a merge that brings new versions if the old features have been written since it was computed. The merge has
 * migrated the values that the branch had at `target`, and would write those over the later ones.
 */
export async function refuseOutdatedMigration({ head, effects }: CommitOutcome, target: Revisions): Promise<void> {
  const updated = effects.flatMap(({ change, after }) => (change.kind === "update" && after ? after : []));
  const ids = updated.map(({ id }) => id);
  const since = await head.changesSince(ids, divergenceOf(head.stored, target));
  const problems = updated.flatMap((revision): Problem[] => {
    const deltas = (since.get(revision.id) ?? []).flatMap(({ change }) => change.deltas);
    const gone = firstRemoved(head.metamodel, revision.class, deltas);
    return gone ? [migrationProblem(labelOf(revision.id, revision), revision.id, gone)] : [];
  });
  if (problems.length === 0) return;
  const headline =
    "The merge brings a new version of a package, and values that it migrates have changed since. Merge again:";
  throw OrreryError.listing("CONFLICT", headline, problems);
}

/** Returns the class if the metamodel has removed it, or else the first removed feature that the deltas use. */
export function firstRemoved(metamodel: Metamodel, type: Class, deltas: readonly Delta[]): Class | Feature | undefined {
  if (isRemoved(metamodel, type)) return type;
  const inner = (delta: Delta): Feature[] =>
    (delta.edits?.flatMap(({ values }) => values) ?? []).flatMap((x) => (x instanceof Entry ? [x.feature] : []));
  return deltas
    .flatMap((delta) => (delta.feature.kind === "entry" ? [delta.feature, ...inner(delta)] : [delta.feature]))
    .find((feature) => isRemoved(metamodel, type, feature));
}

/** Looks the class and the feature up by number, so they may come from another metamodel. */
function isRemoved(metamodel: Metamodel, { number }: Class, feature?: Feature): boolean {
  const type = metamodel.class(number);
  if (!type || !feature) return !type || isRetired(type);
  const own = metamodel.feature(feature.number);
  return !own || isRetired(type, own);
}

export function migrationProblem(label: string, object: string, gone: Class | Feature): Problem {
  if ("slots" in gone) return { message: `${label}: its class has been dropped`, object };
  return { message: `${label}: ${gone.name} has been migrated`, object, feature: gone.name };
}
