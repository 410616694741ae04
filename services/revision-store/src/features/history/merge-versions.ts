/**
 * Merges two sides that have different versions of a package. The older side and the bases are read in the newer form.
 * A migration is thus not an edit that could conflict, and whatever is taken from the older side is migrated too.
 */
import { applyDeltas, changesBetween, mergeStates, migratedPast } from "@orrery/model";
import type { Change, MergeOptions, MergeOutcome, Metamodel, Objects, Plan, Sides } from "@orrery/model";

const OBJECTS_PER_PAGE = 4096;

export interface VersionPlans {
  /** For each of the four states, the plans that migrate it to the merged versions. */
  readonly plans: Readonly<Record<keyof Sides, readonly Plan[]>>;
  /** A metamodel that spans the versions of all four states. */
  readonly metamodel: Metamodel;
  /** The objects that the target has changed since its base, which the source's migration has not seen in that form. */
  readonly edited: readonly string[];
}

export async function mergeAcrossVersions(
  stored: Sides,
  touched: readonly string[],
  versions: VersionPlans,
  options: MergeOptions,
): Promise<MergeOutcome> {
  const { plans, metamodel, edited } = versions;
  const migrated = (key: keyof Sides): Objects => migratedPast(stored[key], plans[key], metamodel);
  const sourceBase = migrated("sourceBase");
  const target = migrated("target");
  const sides: Sides = {
    source: migrated("source"),
    target: { ...stored.target, get: (ids) => target.get(ids) },
    sourceBase,
    targetBase: stored.targetBase === stored.sourceBase ? sourceBase : migrated("targetBase"),
  };
  const outcome = await mergeStates(sides, touched, options);
  if (plans.target.length === 0 || outcome.conflicts.length > 0) return outcome;
  return {
    ...outcome,
    changes: await withMigration(outcome.changes, [...touched, ...edited], stored.target, versions),
  };
}

/** Turns changes to the migrated target into changes to the target as it is stored. */
async function withMigration(
  changes: readonly Change[],
  others: readonly string[],
  target: Objects,
  { plans, metamodel }: VersionPlans,
): Promise<Change[]> {
  const byId = new Map(others.map((id) => [id, [] as Change[]]));
  for (const change of changes) byId.set(change.id, [...(byId.get(change.id) ?? []), change]);
  const ids = [...byId.keys()];
  for (let start = 0; start < ids.length; start += OBJECTS_PER_PAGE) {
    const page = ids.slice(start, start + OBJECTS_PER_PAGE);
    const befores = await target.get(page);
    const afters = await migratedPast({ get: () => Promise.resolve(befores) }, plans.target, metamodel).get(page);
    for (const [id, migrated] of afters) {
      const before = befores.get(id);
      const [change] = byId.get(id) ?? [];
      if (migrated === before || change?.kind === "delete") continue;
      byId.set(id, changesBetween(before, { ...migrated, values: applyDeltas(migrated, change?.deltas ?? []) }));
    }
  }
  return [...byId.values()].flat();
}
