/** Keeps what a new version of a package has done away with out of the branches that have that version. */
import { changesBetween, Entry, isRetired, keptDefaults, labelOf, wholeDeltas, withKeptDefaults } from "@orrery/model";
import type { Change, Class, Delta, Feature, Metamodel, Objects, Revision, Side } from "@orrery/model";
import { OrreryError, type pb, type Problem } from "@orrery/protocol";
import type { BranchHead, CommitOutcome } from "../leader/branch-head.js";
import type { Group } from "../leader/group.js";
import { revisionOf, type Revisions } from "../storage/revisions.js";

const OBJECTS_PER_PAGE = 4096;
const LEFT_OVER =
  "The commit brings a new version of a package, and these objects would stay in the old form. Merge again:";

export async function* instancesOf(stored: Revisions, classes: Iterable<number>): AsyncIterable<Revision> {
  for (const number of classes) {
    for await (const page of stored.byClass(number)) yield* page.map((object) => revisionOf(object, stored.metamodel));
  }
}

/** For a commit that was made under an earlier version. */
export async function refuseMigrated(changes: readonly Change[], head: BranchHead): Promise<void> {
  const stored = await head.get(changes.flatMap(({ id, kind }) => (kind === "update" ? [id] : [])));
  const problems = changes.flatMap(({ id, kind, class: given, deltas }): Problem[] => {
    const type = kind === "create" ? given : stored.get(id)?.revision.class;
    const gone = type && goneFrom(head.metamodel, type, deltas);
    return gone ? [problemOf(`${type.name} ${id}`, id, gone)] : [];
  });
  if (problems.length === 0) return;
  const headline =
    "The commit uses what a new version of its package has migrated. Make these changes again in the new form:";
  throw OrreryError.listing("CONFLICT", headline, problems);
}

/** For a commit that was made under the versions of `bases`: its new objects get the defaults that were kept since. */
export function keepingDefaults(
  changes: Change[],
  bases: readonly pb.Point[],
  head: BranchHead,
  { metadata: { packages, branches }, position }: Group["state"],
): Change[] {
  const point = { branch: head.branch.id, position };
  if (bases.some((base) => packages.at(base, branches) === head.metamodel)) return changes;
  const kept = keptDefaults(packages, branches, bases, point, head.metamodel);
  return kept ? changes.map((change) => withKeptDefaults(change, kept)) : changes;
}

/** For one side of a merge: its edits since the base must not touch what the other side's versions have migrated. */
export async function refuseEditsOfMigrated(
  side: Side,
  ids: readonly string[],
  { base, now, own, merged }: { base: Objects; now: Objects; own: Metamodel; merged: Metamodel },
): Promise<void> {
  const problems: Problem[] = [];
  for (let start = 0; start < ids.length; start += OBJECTS_PER_PAGE) {
    const page = ids.slice(start, start + OBJECTS_PER_PAGE);
    const [befores, afters] = await Promise.all([base.get(page), now.get(page)]);
    for (const [id, after] of afters) {
      const { deltas } = changesBetween(befores.get(id), after).at(-1) ?? {};
      // What the side's own version has done away with, it has changed by its own migration.
      const edits = deltas?.filter((delta) => !goneFrom(own, after.class, [delta]));
      const gone = edits && goneFrom(merged, after.class, edits);
      if (gone) problems.push(problemOf(labelOf(id, after), id, gone));
    }
  }
  if (problems.length === 0) return;
  const headline = `The ${side} has changed what the merged version of a package does not have. Undo these changes there, merge, and make them again:`;
  throw OrreryError.listing("CONFLICT", headline, problems);
}

/** For a commit with new versions: it must leave no object of the branch in the old form. */
export async function refuseLeftovers({ head, effects }: CommitOutcome, before: Metamodel): Promise<void> {
  const { metamodel } = head;
  const classes = before.packages.flatMap((descriptor) =>
    descriptor.classes.map(({ number }) => before.class(number) as Class),
  );
  const loses = (type: Class): boolean =>
    isGone(metamodel, type) || type.features.some((x) => (x.stored || x.group) && isGone(metamodel, type, x));
  const problems: Problem[] = [];
  const check = (revision: Revision): void => {
    const gone = goneFrom(metamodel, revision.class, wholeDeltas(revision, "create"));
    if (gone) problems.push(problemOf(labelOf(revision.id, revision), revision.id, gone));
  };
  const changed = new Set(effects.map(({ change }) => change.id));
  for (const { after } of effects) if (after) check(after);
  for await (const revision of instancesOf(
    head.stored,
    classes.filter(loses).map(({ number }) => number),
  )) {
    if (!changed.has(revision.id)) check(revision);
  }
  if (problems.length > 0) throw OrreryError.listing("CONFLICT", LEFT_OVER, problems);
}

/** For a merge that brings kept defaults: an object that was created since it was worked out would read the new ones. */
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
      // The source may have given its own objects the new default.
      const known = await group.at(source).get(unchanged.map(({ id }) => id));
      for (const revision of unchanged.filter(({ id }) => !known.has(id)))
        problems.push(problemOf(labelOf(revision.id, revision), revision.id, delta.feature));
    }
  }
  if (problems.length > 0) throw OrreryError.listing("CONFLICT", LEFT_OVER, problems);
}

/** The class, or else the first feature that the deltas use, which a metamodel does not have for it. */
function goneFrom(metamodel: Metamodel, type: Class, deltas: readonly Delta[]): Class | Feature | undefined {
  if (isGone(metamodel, type)) return type;
  const inner = (delta: Delta): Feature[] =>
    (delta.edits?.flatMap(({ values }) => values) ?? []).flatMap((x) => (x instanceof Entry ? [x.feature] : []));
  return deltas
    .flatMap((delta) => (delta.feature.kind === "entry" ? [delta.feature, ...inner(delta)] : [delta.feature]))
    .find((feature) => isGone(metamodel, type, feature));
}

/** By number, so the class and the feature may be another metamodel's. */
function isGone(metamodel: Metamodel, { number }: Class, feature?: Feature): boolean {
  const type = metamodel.class(number);
  if (!type || !feature) return !type || isRetired(type);
  const own = metamodel.feature(feature.number);
  return !own || isRetired(type, own);
}

function problemOf(label: string, object: string, gone: Class | Feature): Problem {
  if ("slots" in gone) return { message: `${label}: its class has been dropped`, object };
  return { message: `${label}: ${gone.name} has been migrated`, object, feature: gone.name };
}
